/** What a validator may sign only once, and what proves a decision or an offence. */
import {
  type Epoch,
  type Evidence,
  type FinalityProof,
  type Header,
  provesDecision,
  provesEquivocation,
  type Slot,
  type Statement,
} from '@consensus-engines/core';

/** One of each phase for a view and height. A view can last for ever, so slots are pruned by height. */
export function slotOf({ kind, height, round }: Statement): Slot | null {
  const isPhase = kind === 'pre-prepare' || kind === 'prepare' || kind === 'commit';
  return isPhase ? { index: height, name: `${kind}/${round}` } : null;
}

/** S10: a quorum of Commits for the block itself, from one view. */
export function verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch): boolean {
  return proof.headers.length === 0 && provesDecision(header, proof, epoch, 'commit');
}

export function verifyEvidence(evidence: Evidence, epoch: Epoch): boolean {
  return provesEquivocation(evidence, epoch, slotOf);
}
