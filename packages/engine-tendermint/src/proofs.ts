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
import { validRoundOf } from './messages.js';

/** The kind of evidence for a proposal whose valid round is not before its own. */
export const FUTURE_VALID_ROUND = 'future-valid-round';

/** One proposal, prevote and precommit per round. Votes in different rounds never conflict: relocking is legal. */
export function slotOf({ kind, height, round }: Statement): Slot | null {
  const isOurs = kind === 'proposal' || kind === 'prevote' || kind === 'precommit';
  return isOurs ? { index: height, name: `${kind}/${round}` } : null;
}

export function verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch): boolean {
  return provesDecision(header, proof, epoch, 'precommit');
}

export function verifyEvidence(evidence: Evidence, epoch: Epoch): boolean {
  if (evidence.kind !== FUTURE_VALID_ROUND) return provesEquivocation(evidence, epoch, slotOf);
  const [vote] = evidence.votes;
  return vote?.kind === 'proposal' && validRoundOf(vote) >= vote.round && offenderSigned(evidence, 1, epoch);
}
