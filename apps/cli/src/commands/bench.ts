import { accessSync, constants, mkdirSync } from 'node:fs';
import {
  InputError,
  RESULT_VERSION,
  type ResultSet,
  type RunResult,
  type Scenario,
  scenarioToFile,
} from '@consensus-engines/formats';
import { describeMachine, formatDuration, parseDuration } from '@consensus-engines/formats/internal';
import { checkOutputPath, renderTable, writeResults } from '@consensus-engines/report';
import {
  type BenchPlan,
  combineRepeats,
  measureBaseline,
  MIN_TRANSACTION_BYTES,
  type Repeat,
  runBenchmark,
} from '@consensus-engines/testnet/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { describeDetails } from '../bench/details.js';
import { attachedSubject, launchedSubjects, type Subject } from '../bench/subjects.js';
import { durationFlag, integerFlag, numberFlag } from '../flag-types.js';
import { appFlag, chainFlags, enginesFlag, linkFlags, runFlags } from '../flags.js';
import { interruption } from '../interrupt.js';
import { loadApp } from '../modules/app.js';
import { Progress } from '../output/progress.js';
import { hasFailed } from '../output/result.js';
import { paint } from '../output/style.js';

type BenchFlags = Interfaces.InferredFlags<typeof BenchCommand.flags>;

const MIN_WINDOW_MS = 100;
const BASELINE_MS = 5000;

export default class BenchCommand extends BaseCommand {
  static override summary = 'Measure engines on real processes under load.';
  static override description =
    'Starts a fresh network for each engine and repeat, with TLS, signatures, disk syncs, execution and the index all on. Without --rate it searches for the highest rate that the network sustains, which takes about half a minute each time.';
  static override examples = [
    'consensus bench --baseline --out bench.html',
    'consensus bench --engines simplex,hotstuff --rate 5000 --delay 20ms',
    'consensus bench --engines qbft --saturate --repeats 1 --profile profiles',
    'consensus bench --attach net/testnet.json',
  ];
  static override flags = {
    engines: enginesFlag,
    app: appFlag,
    rate: numberFlag({
      min: 1,
      max: 10_000_000,
      summary: 'Offers this many transactions a second, with no search.',
    }),
    saturate: Flags.boolean({
      exclusive: ['rate'],
      summary: 'Sends as fast as the chain commits, with no search.',
    }),
    'tx-size': runFlags['tx-size'],
    duration: durationFlag({ default: '4s', summary: 'How long each rate is measured.' }),
    'warm-up': durationFlag({ default: '3s', summary: 'Load before the first measurement.' }),
    repeats: integerFlag({ min: 1, default: 3, summary: 'Runs of each engine. The median one is reported.' }),
    baseline: Flags.boolean({ summary: 'Also measures a bare replicated log, and gives ratios to it.' }),
    attach: Flags.string({
      helpValue: '<testnet.json>',
      exclusive: ['engines', 'profile', 'baseline', ...Object.keys({ ...chainFlags, ...linkFlags })],
      summary: 'Loads a network that runs already. The load stays in its chain.',
    }),
    profile: Flags.string({
      helpValue: '<folder>',
      summary: "Saves each node's CPU and heap profiles there.",
    }),
    out: Flags.string({ helpValue: '<file>', summary: 'Saves the results as .json, .csv or .html.' }),
    ...chainFlags,
    ...linkFlags,
  };

  async run(): Promise<ResultSet> {
    const { flags } = await this.parse(BenchCommand);
    if (flags.out !== undefined) checkOutputPath(flags.out);
    const app = await loadApp(flags.app);
    const scenarioFlags = { ...flags, load: flags.rate ?? 0 };
    const subjects =
      flags.attach === undefined
        ? await launchedSubjects(scenarioFlags, {
            engines: flags.engines,
            app: app.reference,
            profileFolder: flags.profile,
          })
        : [await attachedSubject(flags.attach, scenarioFlags)];
    const plan: BenchPlan = {
      load: flags.rate ?? (flags.saturate ? 'saturate' : 'search'),
      windowMs: parseDuration(flags.duration),
      warmUpMs: parseDuration(flags['warm-up']),
      sizeBytes: (subjects[0] as Subject).scenario.load.sizeBytes,
      transaction: app.transaction,
      signal: interruption(),
    };
    checkPlan(plan);
    if (flags.profile !== undefined) makeProfileFolder(flags.profile);

    const results = await this.#measure(subjects, plan, flags);
    const set: ResultSet = {
      version: RESULT_VERSION,
      machine: describeMachine(),
      command: this.commandLine,
      results,
    };
    if (results.length > 0) this.log(renderTable(results, { paint }) + describeDetails(results));
    if (flags.out !== undefined && results.length > 0) writeResults(flags.out, set);
    if (plan.signal?.aborted) this.warning('Interrupted. Only the runs that had finished are reported.');
    if (plan.signal?.aborted || results.some(hasFailed)) this.markFailed();
    return set;
  }

  /** The engines take turns, so that a change in the machine's speed meets them all. */
  async #measure(subjects: readonly Subject[], plan: BenchPlan, flags: BenchFlags): Promise<RunResult[]> {
    const { sizeBytes, signal } = plan;
    const progress = new Progress('Measuring');
    const done = new Map<Subject, Repeat[]>(subjects.map((subject) => [subject, []]));
    const show = (detail: string): void => {
      progress.clear();
      progress.update([...done.values()].flat().length, flags.repeats * subjects.length, detail);
    };
    try {
      for (let repeat = 1; repeat <= flags.repeats; repeat++) {
        show('baseline');
        const { nodes } = (subjects[0] as Subject).scenario;
        const durationMs = Math.min(BASELINE_MS, 2 * plan.windowMs);
        const baseline = flags.baseline
          ? await measureBaseline({ nodes, sizeBytes, durationMs }, signal)
          : undefined;
        for (const subject of subjects) {
          const onPhase = (phase: string): void =>
            show(`${subject.scenario.engine}, run ${repeat}: ${phase}`);
          onPhase('starting');
          const figures = await subject.run(repeat, (target) => runBenchmark(target, { ...plan, onPhase }));
          const result = { ...this.#describe(subject.scenario, plan, flags), ...figures };
          done.get(subject)?.push({ result, baseline });
        }
      }
    } catch (error) {
      // Finished runs are worth more than the error's trace.
      const hasResults = [...done.values()].some(({ length }) => length > 0);
      if (!signal?.aborted && !hasResults) throw error;
      if (!signal?.aborted) this.warning(`Stopped early: ${(error as Error).message}`);
      this.markFailed();
    } finally {
      progress.clear();
    }
    return [...done.values()].flatMap(([first, ...rest]) =>
      first ? [combineRepeats([first, ...rest])] : [],
    );
  }

  #describe(scenario: Scenario, { load, windowMs, warmUpMs }: BenchPlan, flags: BenchFlags): RunResult {
    const { load: _, ...settings } = scenarioToFile(scenario);
    return {
      version: RESULT_VERSION,
      source: 'measured',
      engine: scenario.engine ?? '',
      nodes: scenario.nodes,
      scheme: scenario.scheme ?? 'ed25519',
      settings: { ...settings, load: { rate: flags.rate, size: scenario.load.sizeBytes } },
      benchSettings: {
        load,
        duration: formatDuration(windowMs),
        warmUp: formatDuration(warmUpMs),
        repeats: flags.repeats,
        app: flags.app ?? 'kvstore',
        attached: flags.attach !== undefined,
        profiled: flags.profile !== undefined,
      },
      command: this.commandLine,
      machine: describeMachine(),
    };
  }
}

function checkPlan({ windowMs, sizeBytes, transaction }: BenchPlan): void {
  if (windowMs < MIN_WINDOW_MS)
    throw new InputError('BAD_VALUE', `--duration must be ${MIN_WINDOW_MS}ms or more.`);
  if (transaction !== undefined || sizeBytes >= MIN_TRANSACTION_BYTES) return;
  throw new InputError(
    'BAD_VALUE',
    `--tx-size must be ${MIN_TRANSACTION_BYTES} or more, to hold a key and a value that never repeats.`,
  );
}

/** Node.js would say nothing about a folder that it cannot write until the run was over. */
function makeProfileFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch (error) {
    throw new InputError(
      'BAD_VALUE',
      `--profile cannot write to ${folder}: ${(error as Error).message}. Choose another folder.`,
    );
  }
}
