import type { Digest } from '@consensus-engines/core';
import type { QC, TC } from '../messages.js';
import type { Link } from '../metadata.js';
import type { Lock } from '../records.js';

/** A proposal as the safety rule sees it. Its certificates are verified and its ancestors are held. */
export interface Ballot {
  readonly view: number;
  readonly qc: QC;
  /** For the previous view. Null if the QC is for that view. */
  readonly tc: TC | null;
  /** Whether the block descends from this one, which must not be older than the last commit. */
  descendsFrom(digest: Digest): boolean;
}

/** All that the variants differ in. */
export interface RuleSet {
  /** A block commits once it heads this many certified blocks of consecutive views. */
  readonly chainLength: 2 | 3;
  /** The lock that a QC for this block calls for, if the variant has locks. */
  lockFor(certified: Link): Lock | null;
  isSafe(ballot: Ballot, lock: Lock): boolean;
}

/** The commit rule. `chain` is a certified block after its nearest ancestors, oldest first. */
export function commitsFirst(chain: readonly Link[], rules: RuleSet): boolean {
  const [first] = chain;
  if (first === undefined || chain.length !== rules.chainLength) return false;
  // A skipped view may have certified a rival, which a later leader could still extend.
  return chain.every(({ view }, position) => view === first.view + position);
}
