/** Certificates first: how QCs and TCs enter the state. Nothing else moves the view. */
import type { Block } from '@consensus-engines/core';
import type { HeldBlock } from './block-tree.js';
import { isValidQC, isValidTC } from './certificates.js';
import { reportRivalQCs } from './evidence.js';
import type { QC, SyncInfo, TC } from './messages.js';
import type { Link } from './metadata.js';
import type { State } from './state.js';

/** Verifies and applies what is new in a peer's certificates. False if one is forged. */
export function onSyncInfo(state: State, from: number, { qc, tc }: SyncInfo): boolean {
  const isNewQC =
    qc.round > state.blocks.committed.view && state.certified.get(qc.round)?.digest !== qc.digest;
  const isNewTC = tc !== null && tc.view >= state.view;
  if ((isNewQC && !isValidQC(qc, state.context)) || (isNewTC && !isValidTC(tc, state.context))) {
    state.out.reject(from, 'a forged QC or TC', 'certificates');
    return false;
  }
  if (isNewQC) learnQC(state, qc, from);
  if (isNewTC) learnTC(state, tc, from);
  return true;
}

/** Takes a verified QC. An old one can still lock or commit a block. */
export function learnQC(state: State, qc: QC, from: number | null): void {
  if (qc.round <= state.blocks.committed.view) return;
  const known = state.certified.get(qc.round);
  if (known !== undefined) {
    if (known.digest !== qc.digest) reportRivalQCs(state, known, qc);
    return;
  }
  state.certified.set(qc.round, qc);
  state.unapplied.add(qc);
  state.changed = true;

  const { durable } = state;
  if (qc.round >= state.view) state.openedBy = from;
  if (qc.round > durable.highQC.round) durable.highQC = qc;
  if (durable.highTC !== null && durable.highTC.view <= qc.round) durable.highTC = null;
}

/** Takes a verified TC. */
export function learnTC(state: State, tc: TC, from: number | null): void {
  learnQC(state, tc.qc, from);
  if (tc.view < state.view) return;
  if (tc.view === state.view && !state.hasTimedOut) {
    state.out.leaderFailed(state.leader ?? state.leaders.scheduled(tc.view), 'timeout', 'certificates');
  }
  state.durable.highTC = tc;
  state.openedBy = from;
  state.changed = true;
}

/** Takes a block whose QC we or a quorum have verified. */
export function learnBlock(state: State, block: Block, link: Link): HeldBlock {
  learnQC(state, link.qc, null);
  state.changed = true;
  return state.blocks.add(block, link);
}
