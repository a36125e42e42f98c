import { highestReport } from '../messages.js';
import type { RuleSet } from './rule-set.js';

/** Fast-HotStuff: a two-chain commits. In place of a lock, a leader after a timeout proves that its QC is high enough. */
export const fastRules: RuleSet = {
  chainLength: 2,

  lockFor: () => null,

  // If a block committed, a quorum voted for its child and holds its QC. Every later TC has one of their reports.
  isSafe: ({ view, qc, tc }) => qc.round === view - 1 || (tc !== null && qc.round >= highestReport(tc)),
};
