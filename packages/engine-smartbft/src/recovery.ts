/** Making up for lost messages. */
import type { Node } from './state.js';
import { askForState } from './sync.js';
import { sendViewData } from './view-change.js';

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
