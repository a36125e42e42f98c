/**
 * The live view change, D12 to D19. A Commit locks a block but does not pin its sender to the view.
 *
 * Safety: after a decision in view v, every quorum of ChangeViews has an honest member that committed in v.
 * Its lock is from v or later, so by induction every later request names the same block.
 */
import type { Reason } from './messages.js';
import type { Node, RuleSet } from './state.js';
import { enterAgreedView, sendChangeView, timeoutReason } from './views.js';

export const liveRules: RuleSet = {
  carriesLocks: true,
  mayPrepare: hasNotAskedToLeave,
  mayCommit: hasNotAskedToLeave,
  onTimeout,
  askToLeave,
  followOthers,
};

/** D14: a ChangeView is a promise to sign nothing more below its target, so the lock in it stays true. */
function hasNotAskedToLeave({ state }: Node): boolean {
  return !state.isLeaving;
}

/** D13: ask for the next view, even after a Commit. Then repeat that, but never raise the target alone. */
function onTimeout(node: Node): void {
  const { context, out, state } = node;
  if (state.asked !== null && state.isLeaving) {
    out.broadcast(state.asked, 'D13');
    out.setTimer('view', context.baseTimeoutMs, 'D13');
  } else {
    askToLeave(node, timeoutReason(node), 'D13');
  }
}

function askToLeave(node: Node, reason: Reason, rule: string): void {
  if (!node.state.isLeaving) askFor(node, node.state.view.number + 1, reason, rule);
}

/** D16: weight above F includes an honest validator, so join it. D17 may follow at once. */
function followOthers(node: Node): void {
  const { context, state } = node;
  const wanted = state.targets.reachedBy(context.epoch.validators.faultyWeight + 1);
  if (wanted > state.target) askFor(node, wanted, 'ChangeAgreement', 'D16');
  enterAgreedView(node);
}

function askFor(node: Node, target: number, reason: Reason, rule: string): void {
  sendChangeView(node, target, reason, rule);
  node.out.setTimer('view', node.context.baseTimeoutMs, 'D13');
}
