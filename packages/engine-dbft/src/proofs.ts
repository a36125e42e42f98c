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
import { lockViewOf } from './messages.js';

export const HIDDEN_LOCK = 'hidden-lock';

/** Live: one preparation, one Commit and one ChangeView for each view. */
export function liveSlotOf({ kind, height, round }: Statement): Slot | null {
  const isOurs = kind === 'preparation' || kind === 'commit' || kind === 'change-view';
  return isOurs ? { index: height, name: `${kind}/${round}` } : null;
}

/** Classic: the same, but only one Commit for the whole height. */
export function classicSlotOf(signed: Statement): Slot | null {
  return signed.kind === 'commit' ? { index: signed.height, name: 'commit' } : liveSlotOf(signed);
}

/** D8: a quorum of Commits for the block itself, from one view. */
export function verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch): boolean {
  return proof.headers.length === 0 && provesDecision(header, proof, epoch, 'commit');
}

export function verifyLiveEvidence(evidence: Evidence, epoch: Epoch): boolean {
  if (evidence.kind !== HIDDEN_LOCK) return provesEquivocation(evidence, epoch, liveSlotOf);
  const [commit, changeView] = evidence.votes;
  return !!commit && !!changeView && hidesLock(commit, changeView) && offenderSigned(evidence, 2, epoch);
}

export function verifyClassicEvidence(evidence: Evidence, epoch: Epoch): boolean {
  return provesEquivocation(evidence, epoch, classicSlotOf);
}

/** Whichever came first, the signer broke D13 or D14. */
export function hidesLock(commit: Statement, changeView: Statement): boolean {
  return (
    commit.kind === 'commit' &&
    changeView.kind === 'change-view' &&
    commit.height === changeView.height &&
    commit.round < changeView.round &&
    lockViewOf(changeView) < commit.round
  );
}
