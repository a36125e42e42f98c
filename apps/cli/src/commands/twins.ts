import { InputError } from '@consensus-engines/formats';
import { readDocument } from '@consensus-engines/formats/internal';
import { runTwins, type SweepFailure, twinsScenario } from '@consensus-engines/sim';
import {
  countFixedTwins,
  MAX_TWINS_NODES,
  MAX_TWINS_ROUNDS,
  shrinkTwins,
  summarizeRun,
  TWINS_VERSION,
  twinsFileSchema,
} from '@consensus-engines/sim/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { BaseCommand, shellLine } from '../base-command.js';
import { integerFlag } from '../flag-types.js';
import { engineFlag } from '../flags.js';
import { DEFAULT_ENGINE, type LoadedEngine, loadEngine } from '../modules/engines.js';
import { rangeOf, sweepFlags } from '../sweep/flags.js';
import { runSweeps } from '../sweep/pool.js';
import {
  describeSweep,
  type ReportedFailure,
  saveScenario,
  type SweepReport,
  sweepReport,
} from '../sweep/report.js';

type TwinsFlags = Interfaces.InferredFlags<typeof Twins.flags>;

export default class Twins extends BaseCommand {
  static override summary = 'Run validators twice under one key, through scripted leaders and splits.';
  static override description =
    'Twins look like one validator that proposes twice, votes twice or forgets its lock. The cases with one split ' +
    'and leader throughout are all listed, and the rest are sampled. Twins above a third of the nodes must fork.';
  static override examples = [
    'consensus twins --engine tendermint --limit 5000',
    'consensus twins --engine simplex --twins 2',
    'consensus twins --scenario failures/twins-simplex-0.json',
  ];
  static override flags = {
    engine: engineFlag,
    nodes: integerFlag({ min: 2, max: MAX_TWINS_NODES, default: 4, summary: 'Validators.' }),
    twins: integerFlag({ min: 1, default: 1, summary: 'How many of them run twice.' }),
    rounds: integerFlag({
      min: 1,
      max: MAX_TWINS_ROUNDS,
      summary: 'Scripted rounds. [default: 4 for each height, or 8 where rounds outlast heights]',
    }),
    limit: integerFlag({ min: 1, default: 1000, summary: 'Scenarios to run.' }),
    first: integerFlag({ default: 0, summary: 'The number of the first.' }),
    seed: integerFlag({ default: 1, summary: 'Chooses the sampled scenarios.' }),
    scenario: Flags.string({
      helpValue: '<file>',
      exclusive: ['shard', 'rounds'],
      summary: 'Runs this one saved scenario.',
    }),
    ...sweepFlags,
  };

  async run(): Promise<SweepReport> {
    const { flags } = await this.parse(Twins);
    const report = await (flags.scenario === undefined
      ? this.#sweep(flags)
      : this.#runFile(flags.scenario, flags));
    this.log(describeSweep(report, 'committed before healing'));
    if (report.failures.length > 0) this.markFailed();
    return report;
  }

  async #sweep(flags: TwinsFlags): Promise<SweepReport & { fixedCases: number }> {
    const startedMs = performance.now();
    const { nodes, twins, rounds, seed } = flags;
    if (twins >= nodes) {
      throw new InputError(
        'BAD_VALUE',
        `--twins ${twins} leaves none of ${nodes} nodes to judge. Lower it, or raise --nodes.`,
      );
    }
    const engine = await loadEngine(flags.engine ?? DEFAULT_ENGINE);
    const plan = {
      type: 'twins' as const,
      engine: engine.reference,
      settings: { nodes, twins, rounds, seed },
    };
    const range = rangeOf(flags.first, flags.limit, flags.shard);
    const summaries = await runSweeps([plan], range, {
      threads: flags.jobs,
      maxFailures: flags['max-failures'],
    });
    const failures: ReportedFailure[] = [];
    for (const [count, failure] of (summaries[0]?.failures ?? []).entries()) {
      const { index, ...rest } = failure;
      const saved = count < flags.shrink ? await shrinkAndSave(failure, engine, flags) : {};
      failures.push({ ...rest, scenario: index, command: commandFor(engine, index, flags), ...saved });
    }
    const report = sweepReport([engine.definition.name], summaries, failures, performance.now() - startedMs);
    return { ...report, fixedCases: countFixedTwins(flags) };
  }

  async #runFile(path: string, flags: TwinsFlags): Promise<SweepReport> {
    const startedMs = performance.now();
    const scenario = readDocument(path, twinsFileSchema, { version: TWINS_VERSION });
    const engine = await loadEngine(flags.engine ?? scenario.engine ?? DEFAULT_ENGINE);
    const { name } = engine.definition;
    const summary = await summarizeRun(name, () => runTwins(engine, scenario));
    const failures = summary.failures.map(({ checker, message }) => ({
      engine: name,
      checker,
      message,
      command: this.commandLine,
    }));
    return sweepReport([name], [summary], failures, performance.now() - startedMs);
  }
}

function commandFor(
  { reference }: LoadedEngine,
  index: number,
  { nodes, twins, rounds, seed }: TwinsFlags,
): string {
  const given = Object.entries({ engine: reference, nodes, twins, rounds, seed, first: index, limit: 1 });
  return shellLine([
    'consensus',
    'twins',
    ...given.flatMap(([name, value]) => (value === undefined ? [] : [`--${name}`, String(value)])),
  ]);
}

async function shrinkAndSave(
  { index, checker }: SweepFailure,
  engine: LoadedEngine,
  flags: TwinsFlags,
): Promise<Pick<ReportedFailure, 'file' | 'fileCommand'>> {
  const { rounds, ...rest } = await shrinkTwins(twinsScenario(index, engine, flags), engine, checker);
  const head = JSON.stringify({ version: TWINS_VERSION, engine: engine.reference, ...rest }).slice(0, -1);
  const text = `${head},"rounds":[\n${rounds.map((round) => `  ${JSON.stringify(round)}`).join(',\n')}\n]}\n`;
  const file = saveScenario(flags['save-to'], `twins-${engine.definition.name}-${index}`, 'json', text);
  return { file, fileCommand: shellLine(['consensus', 'twins', '--scenario', file]) };
}
