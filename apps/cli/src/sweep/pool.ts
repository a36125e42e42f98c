import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { SweepRange, SweepSummary } from '@consensus-engines/sim';
import { mergeSummaries } from '@consensus-engines/sim/internal';
import { Progress } from '../output/progress.js';
import { performJob, type SweepJob, type SweepPlan } from './jobs.js';

/** Small enough to keep the threads level and the progress bar moving. */
const RUNS_PER_JOB = 20;
/** Runs make short-lived garbage above all, which a larger young generation collects less often. */
const YOUNG_GENERATION_MB = 96;

interface Performer {
  perform(job: SweepJob): Promise<SweepSummary>;
  close(): Promise<unknown>;
}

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
  async function work(performer: Performer): Promise<void> {
    for (const { place, slice, job } of queue) {
      const summary = await performer.perform(job);
      (slices[place] ?? [])[slice] = summary;
      failures[place] = (failures[place] ?? 0) + summary.failures.length;
      progress.update((runs += summary.runs), range.count * plans.length);
    }
  }

  const jobCount = slicesPerPlan * plans.length;
  const performers =
    jobCount > 1 ? Array.from({ length: Math.min(threads, jobCount) }, startThread) : [thisThread];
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

const thisThread: Performer = { perform: performJob, close: () => Promise.resolve() };

function startThread(): Performer {
  const worker = new Worker(new URL('./worker.js', import.meta.url), {
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  return {
    async perform(job) {
      worker.postMessage(job);
      const [answer] = (await once(worker, 'message')) as [{ value: SweepSummary } | { error: object }];
      if ('error' in answer) throw Object.assign(new Error(), answer.error);
      return answer.value;
    },
    close: () => worker.terminate(),
  };
}
