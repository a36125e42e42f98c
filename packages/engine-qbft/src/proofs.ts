/** What a validator may sign only once, and what proves a decision or an offence. */
import {
  type Epoch,
  type Evidence,
  type FinalityProof,
  type Header,
  offenderSigned,
  provesDecision,
  provesEquivocation,
  type Slot,
  type Statement,
} from '@consensus-engines/core';
import { preparedRoundOf } from './messages.js';

/** The kind of evidence that holds a Commit, and a later RoundChange that leaves it out. */
export const HIDDEN_COMMIT = 'hidden-commit';

const SIGNED_KINDS = new Set(['proposal', 'prepare', 'commit', 'round-change']);

export function slotOf({ kind, height, round }: Statement): Slot | null {
  return SIGNED_KINDS.has(kind) ? { index: height, name: `${kind}/${round}` } : null;
}

/** Whoever commits in a round has prepared in it, and must report that round or a later one from then on. */
export function hidesCommit(roundChange: Statement, commit: Statement): boolean {
  return (
    roundChange.kind === 'round-change' &&
    commit.kind === 'commit' &&
    roundChange.height === commit.height &&
    roundChange.round > commit.round &&
    preparedRoundOf(roundChange) < commit.round
  );
}

export function verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch): boolean {
  return provesDecision(header, proof, epoch, 'commit');
}

export function verifyEvidence(evidence: Evidence, epoch: Epoch): boolean {
  if (evidence.kind !== HIDDEN_COMMIT) return provesEquivocation(evidence, epoch, slotOf);
  const [commit, roundChange] = evidence.votes;
  return !!commit && !!roundChange && hidesCommit(roundChange, commit) && offenderSigned(evidence, 2, epoch);
}
