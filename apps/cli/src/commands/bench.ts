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
import { renderTable, writeResults } from '@consensus-engines/report';
import { type BenchPlan, MIN_TRANSACTION_BYTES } from '@consensus-engines/testnet/internal';
import { BaseCommand } from '../base-command.js';
import { describeDetails } from '../bench/details.js';
import { type BenchFlags, benchFlags } from '../bench/flags.js';
import { runRounds } from '../bench/rounds.js';
import { attachedSubject, launchedSubjects, type Subject } from '../bench/subjects.js';
import { interruption } from '../interrupt.js';
import { loadApp } from '../modules/app.js';
import { hasFailed } from '../output/result.js';
import { paint } from '../output/style.js';

const MIN_WINDOW_MS = 100;
/** Each node's V8 compiles its own hot paths, on the cores that all of them share. */
const WARM_UP_MS_PER_NODE = 2000;

type SharedPlan = Omit<BenchPlan, 'warmUpMs'>;

export default class BenchCommand extends BaseCommand {
  static override summary = 'Measure engines on real processes under load.';
  static override description =
    'Starts a fresh network for each engine and repeat, with TLS, signatures, disk syncs, execution and the index all on. Without --rate it searches for the highest rate that the network sustains, which takes about 40 seconds each time on four nodes.';
  static override examples = [
    'consensus bench --baseline --out bench.html',
    'consensus bench --engines simplex,hotstuff --rate 5000 --delay 20ms',
    'consensus bench --engines qbft --saturate --repeats 1 --profile profiles',
    'consensus bench --attach net/testnet.json',
  ];
  static override flags = benchFlags;

  async run(): Promise<ResultSet> {
    const { flags } = await this.parse(BenchCommand);
    const app = await loadApp(flags.app);
    const subjects = await subjectsOf(flags, app.reference);
    const plan: SharedPlan = {
      load: flags.rate ?? (flags.saturate ? 'saturate' : 'search'),
      windowMs: parseDuration(flags.duration),
      sizeBytes: (subjects[0] as Subject).scenario.load.sizeBytes,
      transaction: app.transaction,
      signal: interruption(),
    };
    const planFor = ({ nodes }: Scenario): BenchPlan => ({
      ...plan,
      warmUpMs:
        flags['warm-up'] === undefined ? nodes * WARM_UP_MS_PER_NODE : parseDuration(flags['warm-up']),
    });
    checkPlan(plan);
    if (flags.profile !== undefined) makeProfileFolder(flags.profile);

    const { results, error } = await runRounds(subjects, planFor, flags, (scenario) =>
      this.#describe(scenario, planFor(scenario), flags),
    );
    const reason = plan.signal?.aborted ? 'Interrupted.' : error?.message;
    if (results.length === 0)
      throw plan.signal?.aborted ? new Error('Interrupted before any run had finished.') : error;
    const machine = describeMachine(this.config.version);
    const set: ResultSet = { version: RESULT_VERSION, machine, command: this.commandLine, results };
    this.log(
      renderTable(results, { paint, width: process.stdout.columns || undefined }) + describeDetails(results),
    );
    if (error !== undefined) this.warning(`${reason} Only the runs that had finished are reported.`);
    for (const path of flags.out ?? []) {
      writeResults(path, set);
      this.notice(`Wrote ${path}`);
    }
    if (error !== undefined || results.some(hasFailed)) this.markFailed();
    return set;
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
      machine: describeMachine(this.config.version),
    };
  }
}

async function subjectsOf(flags: BenchFlags, app: string | undefined): Promise<Subject[]> {
  const { nodes: sizes, engines, attach, profile: profileFolder, ...rest } = flags;
  if (attach !== undefined) return [await attachedSubject(attach, rest)];
  return launchedSubjects(rest, { engines, sizes, app, profileFolder });
}

function checkPlan({ windowMs, sizeBytes, transaction }: SharedPlan): void {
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
