/** Asking for another leader: S15 and S16. A complaint promises nothing, and its sender goes on voting. */
import { statement } from '@consensus-engines/core';
import type { Complaint } from './messages.js';
import type { Node } from './state.js';

/** S15: ask for the next view. */
export function complain(node: Node, why: string, rule: string): void {
  if (node.openComplaint !== null) return;
  node.out.note('complaint', why, rule);
  askFor(node, node.view.number + 1, rule);
}

/** S16: each validator's highest target counts. Weight above F includes an honest validator, so join it. */
export function onComplaint(node: Node, from: number, vote: Complaint): void {
  const { complaints, context, out } = node;
  if (vote.round <= complaints.roundOf(vote.signer)) return;
  if (!context.epoch.verifyVote(vote)) {
    out.reject(from, 'a ViewChange with a bad signature', 'S16');
    return;
  }
  complaints.raise(vote.signer, vote.round, vote);
  if (vote.round <= node.view.number) return;
  node.complaintsChanged = true;
  const wanted = complaints.reachedBy(context.epoch.validators.faultyWeight + 1);
  if (wanted > Math.max(node.view.number, complaints.roundOf(context.self))) askFor(node, wanted, 'S16');
}

function askFor(node: Node, target: number, rule: string): void {
  const vote = node.context.sign(statement('view-change', 0, target, null));
  node.complaints.raise(vote.signer, target, vote);
  node.complaintsChanged = true;
  node.out.broadcast({ type: 'view-change', vote }, rule);
}
