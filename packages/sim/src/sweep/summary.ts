import { InputError, type RunResult } from '@consensus-engines/formats';

/** Marks a Twins run whose only blocks came after the script. */
export const NOTHING_BEFORE_HEALING = 'nothing-before-healing';

export interface Failure {
  /** The safety checker that objected, `liveness` for a stall, or `error` if the run itself threw. */
  readonly checker: string;
  readonly message: string;
}

export interface SweepFailure extends Failure {
  readonly engine: string;
  /** The seed, or the number of the Twins scenario. */
  readonly index: number;
}

export interface SweepRange {
  readonly first: number;
  readonly count: number;
  readonly stopAtFirst?: boolean;
}

export interface SweepSummary {
  runs: number;
  readonly failures: SweepFailure[];
  /** Runs that committed a block: under Twins, before the network healed. Empty chains agree trivially. */
  committed: number;
  /** Runs that ended in a stall which the protocol is known to have. */
  knownStalls: number;
  /** How many runs reached each rare path. */
  readonly rarePaths: Record<string, number>;
}

/** Why a run failed, or null if it passed. A stall that the protocol is known to have is no failure. */
export function failureOf(result: Pick<RunResult, 'violations' | 'liveness' | 'stall'>): Failure | null {
  const violation = result.violations?.[0];
  if (violation !== undefined) return { checker: violation.checker, message: violation.message };
  if (result.liveness !== 'stalled' || result.stall?.known) return null;
  return { checker: 'liveness', message: result.stall?.explanation ?? 'The chain stalled.' };
}

/** Like `failureOf`, for a run that may throw. Wrong input is still thrown. */
export async function attempt(
  run: () => Promise<RunResult>,
): Promise<{ result?: RunResult; failure: Failure | null }> {
  try {
    const result = await run();
    return { result, failure: failureOf(result) };
  } catch (error) {
    if (error instanceof InputError) throw error;
    return { failure: { checker: 'error', message: error instanceof Error ? error.message : String(error) } };
  }
}

function emptySummary(): SweepSummary {
  return { runs: 0, failures: [], committed: 0, knownStalls: 0, rarePaths: {} };
}

/** Joins the summaries of several ranges. The outcome does not depend on their order. */
export function mergeSummaries(parts: readonly SweepSummary[]): SweepSummary {
  const total = emptySummary();
  const rarePaths = new Map<string, number>();
  for (const part of parts) {
    total.runs += part.runs;
    total.committed += part.committed;
    total.knownStalls += part.knownStalls;
    total.failures.push(...part.failures);
    for (const [path, runs] of Object.entries(part.rarePaths))
      rarePaths.set(path, (rarePaths.get(path) ?? 0) + runs);
  }
  total.failures.sort((a, b) => (a.engine === b.engine ? a.index - b.index : a.engine < b.engine ? -1 : 1));
  return { ...total, rarePaths: Object.fromEntries([...rarePaths].sort(([a], [b]) => (a < b ? -1 : 1))) };
}

export async function sweep(
  engine: string,
  { first, count, stopAtFirst = false }: SweepRange,
  run: (index: number) => Promise<RunResult>,
): Promise<SweepSummary> {
  const summary = emptySummary();
  for (let index = first; index < first + count; index++) {
    const { result, failure } = await attempt(() => run(index));
    summary.runs += 1;
    if (result && hasCommitted(result)) summary.committed += 1;
    if (result?.liveness === 'stalled' && result.stall?.known) summary.knownStalls += 1;
    for (const path of pathsOf(result)) summary.rarePaths[path] = (summary.rarePaths[path] ?? 0) + 1;
    if (failure !== null) summary.failures.push({ engine, index, ...failure });
    if (failure !== null && stopAtFirst) break;
  }
  return summary;
}

/** The summary of a single run. */
export function summarizeRun(engine: string, run: () => Promise<RunResult>): Promise<SweepSummary> {
  return sweep(engine, { first: 0, count: 1 }, run);
}

function hasCommitted({ heights = [], rarePaths = {} }: RunResult): boolean {
  return heights.some((height) => height > 0) && !(NOTHING_BEFORE_HEALING in rarePaths);
}

function pathsOf(result: RunResult | undefined): string[] {
  return Object.keys(result?.rarePaths ?? {}).filter((path) => path !== NOTHING_BEFORE_HEALING);
}
