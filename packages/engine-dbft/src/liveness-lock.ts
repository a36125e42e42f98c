import type { EngineStatus, ValidatorSet } from '@consensus-engines/core';
import type { Step } from './status.js';

/**
 * Explains a stall if it is the liveness lock of dBFT 2.0: the validators that have committed leave too few to
 * decide in another view, and too few can still join them in theirs. Any other stall gives null.
 */
export function explainLivenessLock(
  statuses: ReadonlyMap<number, EngineStatus>,
  validators: ValidatorSet,
): string | null {
  const all = [...statuses].map(([index, status]) => ({ index, ...status }));
  const isQuorum = (group: typeof all): boolean => validators.isQuorum(group.map(({ index }) => index));
  const height = all[0]?.height;
  if (!isQuorum(all) || all.some((node) => node.height !== height || node.step === 'decided')) return null;

  const committed = all.filter(({ step }) => step === 'committed');
  const free = all.filter(({ step }) => step !== 'committed');
  if (isQuorum(free)) return null;
  // D23: weight above F that has committed releases the others from their ChangeViews.
  const isReleased = validators.includesHonest(committed.map(({ index }) => index));
  const barred: readonly string[] = (
    isReleased ? ['dissenting'] : ['dissenting', 'changing-view']
  ) satisfies Step[];
  for (const { round: view } of committed) {
    const there = committed.filter(({ round }) => round === view);
    const canJoin = free.filter(
      ({ round, step }) => round < view || (round === view && !barred.includes(step)),
    );
    if (isQuorum([...there, ...canJoin])) return null;
  }

  const places = all.map(({ index, round, step }) => {
    if (step === 'committed') return `n${index} committed in view ${round}`;
    if (step === 'changing-view') return `n${index} asked to leave view ${round}`;
    return `n${index} ${step === 'dissenting' ? 'took a rival block' : 'is'} in view ${round}`;
  });
  return (
    `the dBFT 2.0 liveness lock at height ${height}: ${places.join(', ')}. ` +
    'A validator that has committed never leaves its view, so no view can gather a quorum.'
  );
}
