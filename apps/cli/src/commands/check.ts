import { InputError, loadScenario, scenarioToYaml } from '@consensus-engines/formats';
import { checkScenario, type CheckSettings, type SweepFailure } from '@consensus-engines/sim';
import { randomScenario, shrinkScenario, summarizeRun } from '@consensus-engines/sim/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { BaseCommand, shellLine } from '../base-command.js';
import { integerFlag, listFlag } from '../flag-types.js';
import { chainFlags, enginesFlag, optionFlag, schemeFlag } from '../flags.js';
import { checkOptions, type LoadedEngine, loadEngines } from '../modules/engines.js';
import { resolveEngines } from '../scenario.js';
import { rangeOf, sweepFlags } from '../sweep/flags.js';
import { runSweeps } from '../sweep/pool.js';
import {
  describeSweep,
  type ReportedFailure,
  saveScenario,
  type SweepReport,
  sweepReport,
} from '../sweep/report.js';

/** A sweep that seldom leaves the good path proves little. These are the least shares of its runs. */
const EXPECTED_SHARES = { 'leader-failed:timeout': 0.5, restart: 0.1, sync: 0.1 };
const MIN_RUNS_TO_JUDGE_SHARES = 100;

type CheckFlags = Interfaces.InferredFlags<typeof Check.flags>;

export default class Check extends BaseCommand {
  static override summary = 'Attack engines with random fault schedules.';
  static override description =
    'Each seed draws validators, weights, timeouts, links, crashes, Byzantine nodes, joins and epoch changes. ' +
    'A failure comes with the command that repeats it, and is shrunk to a small scenario file.';
  static override examples = [
    'consensus check',
    'consensus check --engines simplex,hotstuff:fast --seeds 5000 --shard 1/4',
    'consensus check --scenario failures/check-simplex-17.yaml',
  ];
  static override flags = {
    engines: listFlag({ aliases: ['engine'], summary: enginesFlag.summary }),
    seeds: integerFlag({ min: 1, default: 100, summary: 'Runs for each engine.' }),
    'first-seed': integerFlag({ default: 1, summary: 'Where the seeds start.' }),
    scenario: Flags.string({
      helpValue: '<file|name>',
      exclusive: ['shard', 'switch-to'],
      summary: 'Checks this one scenario, such as a saved failure, in place of drawn ones.',
    }),
    option: optionFlag,
    scheme: schemeFlag({ summary: 'Signature scheme. [default: a fast insecure one]' }),
    payload: chainFlags.payload,
    'switch-to': listFlag({ summary: 'A third of the runs switch to one of these engines.' }),
    ...sweepFlags,
  };

  async run(): Promise<SweepReport> {
    const { flags } = await this.parse(Check);
    const report = await (flags.scenario === undefined
      ? this.#sweep(flags)
      : this.#checkFile(flags.scenario, flags));
    this.log(describeSweep(report, 'committed'));
    for (const { engine, runs, rarePaths } of report.engines) {
      for (const [path, share] of Object.entries(EXPECTED_SHARES)) {
        if (runs < MIN_RUNS_TO_JUDGE_SHARES || (rarePaths[path] ?? 0) >= share * runs) continue;
        this.warning(
          `Under ${100 * share}% of the runs of ${engine} reached ${path}, so they show little about it.`,
        );
      }
    }
    if (report.failures.length > 0) this.markFailed();
    return report;
  }

  async #sweep(flags: CheckFlags): Promise<SweepReport> {
    const startedMs = performance.now();
    const engines = await loadEngines(flags.engines);
    const switchTo = await loadEngines(flags['switch-to'] ?? []);
    const plans = engines.map((engine) => ({
      type: 'check' as const,
      engine: engine.reference,
      settings: settingsFor(engine, flags),
      switchTo: switchTo.map(({ reference }) => reference),
    }));
    const range = rangeOf(flags['first-seed'], flags.seeds, flags.shard);
    const summaries = await runSweeps(plans, range, {
      threads: flags.jobs,
      maxFailures: flags['max-failures'],
    });
    const failures: ReportedFailure[] = [];
    for (const [place, engine] of engines.entries()) {
      for (const [count, failure] of (summaries[place]?.failures ?? []).entries()) {
        const { index: seed, ...rest } = failure;
        const saved = count < flags.shrink ? await shrinkAndSave(failure, engine, switchTo, flags) : {};
        failures.push({ ...rest, seed, command: commandFor(engine, seed, flags), ...saved });
      }
    }
    return sweepReport(
      engines.map(({ definition }) => definition.name),
      summaries,
      failures,
      performance.now() - startedMs,
    );
  }

  async #checkFile(path: string, flags: CheckFlags): Promise<SweepReport> {
    const startedMs = performance.now();
    const [engine, second] = flags.engines ?? [];
    if (second !== undefined)
      throw new InputError('BAD_VALUE', '--scenario runs on one engine. Name only one in --engines.');
    const overrides = { engine, scheme: flags.scheme, payload: flags.payload, options: givenOptions(flags) };
    const { scenario, engines } = await resolveEngines(loadScenario(path, overrides, 'simulate'));
    const { name } = engines[0].definition;
    const summary = await summarizeRun(name, () => checkScenario(scenario, engines));
    const failures = summary.failures.map(({ checker, message }) => ({
      engine: name,
      checker,
      message,
      command: this.commandLine,
    }));
    return sweepReport([name], [summary], failures, performance.now() - startedMs);
  }
}

function givenOptions({ option }: CheckFlags): Record<string, string> | undefined {
  return option && Object.fromEntries(option.map(({ key, value }) => [key, value]));
}

function settingsFor({ definition }: LoadedEngine, flags: CheckFlags): CheckSettings {
  const given = givenOptions(flags);
  return { payload: flags.payload, scheme: flags.scheme, options: given && checkOptions(definition, given) };
}

function commandFor({ reference }: LoadedEngine, seed: number, flags: CheckFlags): string {
  const optional = (name: string, value?: string): string[] =>
    value === undefined ? [] : [`--${name}`, value];
  return shellLine([
    ...['consensus', 'check', '--engines', reference, '--first-seed', String(seed), '--seeds', '1'],
    ...optional('payload', flags.payload),
    ...optional('scheme', flags.scheme),
    ...optional('switch-to', flags['switch-to']?.join(',')),
    ...(flags.option ?? []).flatMap(({ key, value }) => ['--option', `${key}=${value}`]),
  ]);
}

async function shrinkAndSave(
  { index: seed, checker }: SweepFailure,
  engine: LoadedEngine,
  switchTo: readonly LoadedEngine[],
  flags: CheckFlags,
): Promise<Pick<ReportedFailure, 'file' | 'fileCommand'>> {
  const engines = [engine, ...switchTo.filter(({ definition }) => definition !== engine.definition)];
  const drawn = randomScenario(seed, engine, { ...settingsFor(engine, flags), switchTo });
  const shrunk = await shrinkScenario(drawn, engines, checker);
  const text = scenarioToYaml({ ...shrunk, engine: engine.reference });
  const file = saveScenario(flags['save-to'], `check-${engine.definition.name}-${seed}`, 'yaml', text);
  return { file, fileCommand: shellLine(['consensus', 'check', '--scenario', file]) };
}
