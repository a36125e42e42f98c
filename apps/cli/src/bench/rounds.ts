import type { RunResult, Scenario } from '@consensus-engines/formats';
import {
  type BaselineFigures,
  type BenchPlan,
  combineRepeats,
  measureBaseline,
  type Repeat,
  runBenchmark,
} from '@consensus-engines/testnet/internal';
import { Progress } from '../output/progress.js';
import type { BenchFlags } from './flags.js';
import type { Subject } from './subjects.js';

export interface Rounds {
  /** Of the runs that finished. */
  readonly results: RunResult[];
  /** What kept the others from finishing. */
  readonly error?: Error;
}

/** The engines take turns, so that a change in the machine's speed meets them all. */
export async function runRounds(
  subjects: readonly Subject[],
  planFor: (scenario: Scenario) => BenchPlan,
  flags: Pick<BenchFlags, 'repeats' | 'baseline'>,
  settingsOf: (scenario: Scenario) => RunResult,
): Promise<Rounds> {
  const progress = new Progress('Measuring');
  const done = new Map<Subject, Repeat[]>(subjects.map((subject) => [subject, []]));
  const results = (): RunResult[] =>
    [...done.values()].flatMap(([first, ...rest]) => (first ? [combineRepeats([first, ...rest])] : []));
  try {
    for (let repeat = 1; repeat <= flags.repeats; repeat++) {
      const baselines = new Map<number, BaselineFigures>();
      for (const subject of subjects) {
        const { engine, nodes } = subject.scenario;
        const plan = planFor(subject.scenario);
        const { sizeBytes, windowMs, signal } = plan;
        const onPhase = (phase: string): void => {
          signal?.throwIfAborted();
          progress.clear();
          progress.update(
            [...done.values()].flat().length,
            flags.repeats * subjects.length,
            `${engine}, run ${repeat}: ${phase}`,
          );
        };
        if (flags.baseline && !baselines.has(nodes)) {
          onPhase('baseline');
          baselines.set(nodes, await measureBaseline({ nodes, sizeBytes, durationMs: windowMs }, signal));
        }
        onPhase('starting');
        const figures = await subject.run(repeat, (target) => runBenchmark(target, { ...plan, onPhase }));
        done
          .get(subject)
          ?.push({ result: { ...settingsOf(subject.scenario), ...figures }, baseline: baselines.get(nodes) });
      }
    }
    return { results: results() };
  } catch (error) {
    return { results: results(), error: error as Error };
  } finally {
    progress.clear();
  }
}
