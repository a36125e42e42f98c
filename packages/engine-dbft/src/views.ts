/** Entering views and asking to leave them: the part of the view change that both rule sets share. */
import { backoffMs } from '@consensus-engines/core';
import { checkCommitAgainstChangeView } from './evidence.js';
import { isWellFormed, learnLock } from './justification.js';
import {
  type ChangeView,
  changeViewStatement,
  type ChangeViewVote,
  lockViewOf,
  NO_LOCK,
  type Reason,
} from './messages.js';
import { type Node, ViewState } from './state.js';

/** Only guards against overflow. */
const MAX_TIMEOUT_MS = 24 * 3_600_000;

/** D3: B·2^(view+1), where B is half the chain's base timeout. */
export function viewTimeoutMs({ context }: Node, view: number): number {
  return backoffMs(context.baseTimeoutMs, view, 2, MAX_TIMEOUT_MS);
}

/** D3: in view 0, the time that the primary may rightly wait does not count against it. */
export function startViewTimer(node: Node): void {
  const { out, options, state } = node;
  const timeoutMs = viewTimeoutMs(node, state.view.number);
  if (state.view.number > 0) out.setTimer('view', timeoutMs, 'D3');
  else if (options.blockIntervalMs > 0) out.setTimer('view', options.blockIntervalMs + timeoutMs, 'D3');
  else out.setTimerAfterIdle('view', timeoutMs, 'D3');
}

/** D6: a timeout says whether transactions were missing. */
export function timeoutReason({ state }: Node): Reason {
  return state.view.stage === 'fetching' ? 'TxNotFound' : 'Timeout';
}

/** Signs and broadcasts a ChangeView, with this validator's lock if it has one. */
export function sendChangeView(node: Node, target: number, reason: Reason, rule: string): void {
  const { context, out, state } = node;
  const { height, lock } = state;
  const vote = context.sign(changeViewStatement(height, target, lock, reason));
  state.asked = { type: 'change-view', vote, lock };
  countChangeView(node, vote);
  out.persist({ type: 'asked', height, changeView: state.asked }, height);
  out.broadcast(state.asked, rule);
}

/** D15: a ChangeView counts only with a certificate for the lock that it claims. */
export function onChangeView(node: Node, from: number, { vote, lock }: ChangeView): void {
  const { context, out, rules, state } = node;
  if (vote.round <= state.targets.roundOf(from)) return;
  const lockView = lockViewOf(vote);
  const lockIsProven =
    lockView === NO_LOCK ||
    (rules.carriesLocks && lock?.round === lockView && lock.digest === vote.digest && learnLock(node, lock));
  if (lockIsProven && isWellFormed(vote, state.height) && context.epoch.verifyVote(vote)) {
    countChangeView(node, vote);
  } else {
    out.reject(from, 'a ChangeView with a bad signature or an unproven lock', 'D15');
  }
}

/** Takes a verified ChangeView. */
export function countChangeView(node: Node, vote: ChangeViewVote): void {
  if (!node.state.targets.raise(vote.signer, vote.round, vote)) return;
  node.state.targetsChanged = true;
  checkCommitAgainstChangeView(node, vote.signer);
}

/** D17: enter the highest view that a quorum has asked for or gone beyond. */
export function enterAgreedView(node: Node): void {
  const { context, out, state } = node;
  const { height, targets, view: left } = state;
  const view = targets.reachedBy(context.epoch.validators.quorumWeight);
  if (view <= left.number) return;

  out.leaderFailed(left.primary, left.stage === 'refused' ? 'invalid' : 'timeout', 'D17');
  if (left.stage === 'building') out.cancelBuild();
  const openedBy = targets.claimsFrom(view);
  state.view = new ViewState(view, state.primaryOf(view), openedBy);
  out.persist({ type: 'entered', height, view, openedBy }, height);
  out.note('view', `enter view ${view}`, 'D17');
  // A validator that has asked for a still higher view only goes on resending that.
  if (!state.isLeaving) startViewTimer(node);
}
