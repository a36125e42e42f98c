/** How a run ended. The pages use this file too, so it imports only types. */
import type { RunResult } from '@consensus-engines/formats';

export type Outcome = 'ok' | 'no quorum' | 'stalled' | 'violated' | 'failed';

export function outcomeOf({ safety, liveness, error, stall }: RunResult): Outcome {
  if (safety === 'violated') return 'violated';
  if (error !== undefined) return 'failed';
  if (liveness === 'stalled') return 'stalled';
  // No engine is at fault without a quorum, but the chain stood still all the same.
  return stall === undefined ? 'ok' : 'no quorum';
}

/** A sentence or more for each thing that went wrong, in the run or in those that were made beside it. */
export function problemsOf(result: RunResult): string[] {
  const { violations = [], stall, error, collapse, leaderCrash, curve = [] } = result;
  const known = stall?.known ? ', as this protocol is known to' : '';
  return [
    ...violations.map(({ checker, message }) => `Violation of ${checker}: ${message}`),
    ...(result.safety === 'violated' && violations.length === 0 ? ['Safety was violated.'] : []),
    ...(error === undefined ? [] : [`Failed: ${error}`]),
    ...(result.liveness === 'stalled' ? [`Stalled${known}${stall ? `: ${stall.explanation}` : '.'}`] : []),
    ...(stall && outcomeOf(result) === 'no quorum' ? [stall.explanation] : []),
    ...(collapse === undefined ? [] : [`Overloaded: ${collapse}`]),
    ...(leaderCrash ? problemsOf(leaderCrash).map((problem) => `With the leader crashed: ${problem}`) : []),
    ...curve.flatMap(({ offeredTxPerSecond, problem }) =>
      problem === undefined ? [] : [`At ${offeredTxPerSecond} tx/s: ${problem}`],
    ),
  ];
}
