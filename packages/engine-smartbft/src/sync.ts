/** Finding out that others are further on. The host fetches blocks, but views can advance without any. */
import type { Certificate } from '@consensus-engines/core';
import type { StateRequest } from './messages.js';
import type { Node } from './state.js';

/** The rate limit's key for a question to everyone. */
const EVERYONE = -1;

export function askForState(node: Node, whom: number | 'all'): void {
  const { nowMs, out, questions, sequence, view } = node;
  if (!questions.allows(whom === 'all' ? EVERYONE : whom, nowMs)) return;
  const { number, isActive } = view;
  const request: StateRequest = { type: 'state-request', view: number, height: sequence.height, isActive };
  if (whom === 'all') out.broadcast(request, 'sync');
  else out.send(whom, request, 'sync');
}

/** Sends the proofs of this node's height and view. */
export function tellState(node: Node, whom: number): void {
  const { answers, nowMs, out, sequence, view } = node;
  if (!answers.allows(whom, nowMs)) return;
  const { height, parentDecision: decided } = sequence;
  const opening = view.isActive && decided?.round !== view.number ? view.opening : null;
  out.send(whom, { type: 'state-response', view: view.number, height, decided, opening }, 'sync');
}

/** Whether a validator that is active in this view knows of a proof that this node lacks. */
export function isAheadInView({ view }: Node, activeView: number): boolean {
  return activeView > view.number || (activeView === view.number && !view.isActive);
}

/** S13 and S14: help a validator that is behind, and follow one that is ahead. */
export function compareWith(node: Node, from: number, peer: Omit<StateRequest, 'type'>): void {
  const { out, sequence, view } = node;
  const lacksOurView =
    view.isActive && (peer.view < view.number || (peer.view === view.number && !peer.isActive));
  if (lacksOurView || peer.height < sequence.height) tellState(node, from);
  if (peer.height > sequence.height) out.sync(from, peer.height - 1, 'S14');
  if (peer.isActive && isAheadInView(node, peer.view)) askForState(node, from);
}

/** S10 and S19: adopts a verified quorum of Commits, however it came. */
export function learnDecision(node: Node, from: number, decided: Certificate | null): void {
  const { out, sequence } = node;
  if (decided === null || decided.height < sequence.height) return;
  if (decided.height === sequence.height) {
    sequence.decision ??= decided;
  } else {
    if (decided.height > (node.decisionAhead?.height ?? 0)) node.decisionAhead = decided;
    out.sync(from, decided.height, 'S14');
  }
}
