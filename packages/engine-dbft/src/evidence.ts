/** Signing slots, and the proofs of decisions and of misbehaviour. */
import {
  type Epoch,
  type Evidence,
  evidenceFrom,
  type FinalityProof,
  type Header,
  offenderSigned,
  provesEquivocation,
  type Slot,
  type Statement,
  type Vote,
} from '@consensus-engines/core';
import { lockViewOf } from './messages.js';
import type { Node } from './state.js';

const HIDDEN_LOCK = 'hidden-lock';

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
export function verifyFinality(
  header: Header,
  { headers, certificate }: FinalityProof,
  epoch: Epoch,
): boolean {
  return (
    headers.length === 0 &&
    header.epoch === epoch.number &&
    certificate.kind === 'commit' &&
    certificate.height === header.height &&
    certificate.digest === header.digest &&
    epoch.verifyCertificate(certificate)
  );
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
function hidesLock(commit: Statement, changeView: Statement): boolean {
  return (
    commit.kind === 'commit' &&
    changeView.kind === 'change-view' &&
    commit.height === changeView.height &&
    commit.round < changeView.round &&
    lockViewOf(changeView) < commit.round
  );
}

/** Remembers a validator's Commit, and reports what it proves beyond the equivocation that a tally finds. */
export function watchCommit(node: Node, commit: Vote<'commit'>): void {
  const { context, out, rules, state } = node;
  const earlier = state.lastCommits.get(commit.signer);
  if (earlier === undefined || earlier.round < commit.round) state.lastCommits.set(commit.signer, commit);
  if (rules.carriesLocks) {
    checkCommitAgainstChangeView(node, commit.signer);
  } else if (earlier !== undefined && earlier.round !== commit.round) {
    const evidence = evidenceFrom('equivocation', earlier, commit);
    if (verifyClassicEvidence(evidence, context.epoch)) out.evidence(evidence, 'D20');
  }
}

export function checkCommitAgainstChangeView({ context, out, rules, state }: Node, signer: number): void {
  const commit = state.lastCommits.get(signer);
  const changeView = state.targets.claimOf(signer);
  if (!rules.carriesLocks || !commit || !changeView || !hidesLock(commit, changeView)) return;
  if (context.epoch.verifyVote(commit)) out.evidence(evidenceFrom(HIDDEN_LOCK, commit, changeView), 'D14');
}
