import type { RuleSet } from './rule-set.js';

/** Simple HotStuff: the chained rules with views compared in place of ancestry. */
export const simpleRules: RuleSet = {
  chainLength: 3,

  lockFor: ({ qc }) => ({ view: qc.round, digest: qc.digest }),

  // A view certifies one block at most, so a QC of the lock's own view is for the locked block.
  isSafe: (ballot, lock) => ballot.qc.round >= lock.view,
};
