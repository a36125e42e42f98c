import type { RuleSet } from './rule-set.js';

/** Chained HotStuff: a two-chain locks, a three-chain commits, and `safeNode` guards the vote. */
export const chainedRules: RuleSet = {
  chainLength: 3,

  lockFor: ({ qc }) => ({ view: qc.round, digest: qc.digest }),

  // A QC later than the lock shows that a quorum was not locked there, so the locked block did not commit.
  isSafe: (ballot, lock) => ballot.qc.round > lock.view || ballot.descendsFrom(lock.digest),
};
