import { availableParallelism } from 'node:os';
import type { SweepRange, SweepSummary } from '@consensus-engines/sim';
import { mergeSummaries } from '@consensus-engines/sim/internal';
import { Progress } from '../output/progress.js';
import { type Performer, startThread } from '../threads.js';
import { performJob, type SweepJob, type SweepPlan } from './jobs.js';

/** Small enough to keep the threads level and the progress bar moving. */
const RUNS_PER_JOB = 20;
const WORKER = new URL('./worker.js', import.meta.url);

type Sweeper = Performer<SweepJob, SweepSummary>;

export interface PoolOptions {
  /** By default, one for each core. */
  readonly threads?: number;
  /** Each plan stops after this many failures. */
  readonly maxFailures: number;
}

/** Sweeps one range under each plan, and gives a summary for each. The threads make no difference to them. */
export async function runSweeps(
  plans: readonly SweepPlan[],
  range: SweepRange,
  options: PoolOptions,
): Promise<SweepSummary[]> {
  const { threads = availableParallelism(), maxFailures } = options;
  const slicesPerPlan = Math.ceil(range.count / RUNS_PER_JOB);
  const slices = plans.map((): SweepSummary[] => []);
  const failures = plans.map(() => 0);
  const progress = new Progress(plans[0]?.type ?? '');
  let runs = 0;

  function* jobs(): Generator<{ place: number; slice: number; job: SweepJob }> {
    for (const [place, plan] of plans.entries()) {
      for (let slice = 0; slice < slicesPerPlan && (failures[place] ?? 0) < maxFailures; slice++) {
        const done = slice * RUNS_PER_JOB;
        yield {
          place,
          slice,
          job: {
            ...plan,
            range: { first: range.first + done, count: Math.min(RUNS_PER_JOB, range.count - done) },
          },
        };
      }
    }
  }

  const queue = jobs();
  async function work(performer: Sweeper): Promise<void> {
    for (const { place, slice, job } of queue) {
      const summary = await performer.perform(job);
      (slices[place] ?? [])[slice] = summary;
      failures[place] = (failures[place] ?? 0) + summary.failures.length;
      progress.update((runs += summary.runs), range.count * plans.length);
    }
  }

  const jobCount = slicesPerPlan * plans.length;
  const performers =
    jobCount > 1
      ? Array.from({ length: Math.min(threads, jobCount) }, (): Sweeper => startThread(WORKER))
      : [thisThread];
  try {
    await Promise.all(performers.map(work));
  } finally {
    progress.clear();
    await Promise.all(performers.map((performer) => performer.close()));
  }
  return slices.map((done) => mergeSummaries(upToFailures(done, maxFailures)));
}

/** Leaves out what other threads had begun by the time that the limit was reached. */
function upToFailures(slices: readonly SweepSummary[], maxFailures: number): SweepSummary[] {
  let failures = 0;
  return slices.filter((slice) => (failures += slice.failures.length) - slice.failures.length < maxFailures);
}

const thisThread: Sweeper = { perform: performJob, close: () => Promise.resolve() };
