import { availableParallelism } from 'node:os';
import type { RunResult } from '@consensus-engines/formats';
import { Progress } from '../output/progress.js';
import { type Performer, startThread } from '../threads.js';
import type { Trial } from './plan.js';
import { failedRun, performTrial } from './trial.js';
import type { Simulation } from './worker.js';

const WORKER = new URL('./worker.js', import.meta.url);

/** A result for each trial, in their order. The threads make no difference to them. */
export async function runTrials(
  trials: readonly Trial[],
  threads = availableParallelism(),
): Promise<RunResult[]> {
  const results = new Map<Trial, RunResult>();
  const inputErrors = new Map<Simulation, Error>();
  const progress = new Progress('Comparing');
  const showProgress = (): void =>
    progress.update(costOf([...results.keys()]), costOf(trials), `${results.size}/${trials.length}`);

  // The largest go first, so that no thread is left with one at the end.
  const queue = trials.toSorted((a, b) => costOf([b]) - costOf([a])).values();
  async function work(thread: Performer<Simulation, RunResult>): Promise<void> {
    const run = (simulation: Simulation): Promise<RunResult> =>
      thread.perform(simulation).catch((error: Error) => {
        if (error.name === 'InputError') inputErrors.set(simulation, error);
        return failedRun(simulation, error);
      });
    for (const trial of queue) {
      results.set(trial, await performTrial(trial, run));
      showProgress();
    }
  }

  const pool = trials.slice(0, threads).map(() => startThread<Simulation, RunResult>(WORKER));
  try {
    showProgress();
    await Promise.all(pool.map(work));
  } finally {
    progress.clear();
    await Promise.all(pool.map((thread) => thread.close()));
  }
  // What only some engines refuse, such as a kind of message, fails their rows. What all refuse is a wrong call.
  const refusals = trials.map(({ main }) => inputErrors.get(main));
  if (refusals.every(Boolean)) throw refusals[0];
  return trials.map((trial) => results.get(trial) as RunResult);
}

/** Simulating takes about as long as there are links. */
function costOf(trials: readonly Trial[]): number {
  return trials.reduce((sum, { main }) => sum + main.scenario.nodes ** 2, 0);
}
