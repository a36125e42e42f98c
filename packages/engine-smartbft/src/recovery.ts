/** Making up for lost messages and for crashes. */
import type { Started } from '@consensus-engines/core';
import type { LogRecord } from './messages.js';
import { beginTurn, signCommit, signPrepare, takeProposal } from './normal-path.js';
import type { Node } from './state.js';
import { askForState } from './sync.js';
import { sendViewData, viewOpenedBy } from './view-change.js';

/** Keeps the resend timer running while this node waits for an answer to something that it sent. */
export function scheduleResend(node: Node): void {
  const isWaiting = node.turn.prepare !== null || !node.view.isActive || node.openComplaint !== null;
  if (isWaiting) node.ensureTimer('resend', node.timeouts.resendMs, 'S11');
}

/** S11, S15 and S17: send everything again. Those who have moved on answer the StateRequest with their proof. */
export function resend(node: Node): void {
  const { openComplaint, out, turn, view } = node;
  if (node.isLeader && turn.proposal)
    out.broadcast({ type: 'pre-prepare', vote: turn.proposal, block: null }, 'S11');
  if (turn.prepare) out.broadcast({ type: 'prepare', vote: turn.prepare }, 'S11');
  if (turn.commit) out.broadcast({ type: 'commit', vote: turn.commit }, 'S11');
  if (openComplaint) out.broadcast({ type: 'view-change', vote: openComplaint }, 'S15');
  if (!view.isActive) {
    out.broadcast({ type: 'complaints', view: view.number, votes: view.complaints }, 'S17');
    sendViewData(node, 'S17');
  }
  if (turn.prepare || !view.isActive) askForState(node, 'all');
}

/** Restores the view, the lock and this turn's votes. Signing the same statements again gives the votes back. */
export function restore(node: Node, { records, blocks }: Started<LogRecord>): void {
  const { sequence } = node;
  for (const block of blocks) if (block.height === sequence.height) sequence.blocks.set(block.digest, block);
  for (const record of records) {
    if (record.type === 'left')
      node.view = { number: record.view, isActive: false, complaints: record.complaints };
    if (record.type === 'activated') node.view = viewOpenedBy(record.opening);
    if (record.type === 'locked' && record.lock.height === sequence.height) sequence.lock = record.lock;
  }
  beginTurn(node);

  const { view } = node;
  if (!view.isActive) {
    for (const vote of view.complaints) node.complaints.raise(vote.signer, vote.round, vote);
    node.restartTimer('view-change', node.timeouts.viewChangeMs, 'S18');
    return;
  }
  for (const record of records) {
    if (record.type !== 'prepared') continue;
    const { proposal } = record;
    if (proposal.height !== sequence.height || proposal.round !== view.number) continue;
    takeProposal(node, proposal);
    signPrepare(node, proposal.digest);
  }
  if (sequence.lock?.round === view.number) signCommit(node, sequence.lock.digest);
}
