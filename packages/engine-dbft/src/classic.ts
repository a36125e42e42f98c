/**
 * The view change of dBFT 2.0, D20 to D24. A Commit is a validator's last word on the height.
 *
 * That is safe without locks, since two quorums of Commits share an honest validator. It is not live: when some
 * have committed and the rest have moved on, neither side may be a quorum, and nothing can reunite them.
 */
import type { Vote } from '@consensus-engines/core';
import type { Reason } from './messages.js';
import { recoveryMessage, requestRecovery } from './recovery.js';
import type { Node, RuleSet } from './state.js';
import { enterAgreedView, sendChangeView, timeoutReason, viewTimeoutMs } from './views.js';

export const classicRules: RuleSet = {
  carriesLocks: false,
  mayPrepare: () => true,
  mayCommit,
  onTimeout,
  askToLeave,
  followOthers,
  onVote,
};

/** D22: whether the validators that are committed or lost leave too few to change the view. */
function viewCannotChange({ context, state }: Node): boolean {
  const { validators } = context.epoch;
  const isLost = (index: number): boolean => (state.heardIn.get(index) ?? -1) < state.view.number;
  return validators.includesHonest(
    validators.indexes.filter(
      (index) => index !== context.self && (state.lastCommits.has(index) || isLost(index)),
    ),
  );
}

/** D23: a validator that has asked to leave takes no further part, unless leaving has become hopeless. */
function mayCommit(node: Node): boolean {
  return !node.state.isLeaving || viewCannotChange(node);
}

function onTimeout(node: Node): void {
  const { context, out, state } = node;
  const { view } = state;
  if (view.commit !== null) {
    // D20: all that a committed validator can do is help the others to commit too.
    out.broadcast(recoveryMessage(node), 'D20');
    out.setTimer('view', context.baseTimeoutMs, 'D20');
  } else if (view.extensionMs > 0 && !state.isLeaving) {
    out.setTimer('view', Math.ceil(view.extensionMs), 'D24');
    view.extensionMs = 0;
  } else {
    // The doubt may have passed, and validators that committed this block will accept no other.
    if (view.stage === 'refused' && state.proposedBlock) out.verify(state.proposedBlock, 'D23');
    askToLeave(node, timeoutReason(node), 'D21');
  }
}

/** D21 and D22: ask for the next view, or for help if too few could follow. */
function askToLeave(node: Node, reason: Reason, rule: string): void {
  const { out, state } = node;
  const target = state.view.number + 1;
  if (state.view.commit !== null) return;
  out.setTimer('view', viewTimeoutMs(node, target), 'D21');
  const isTimeout = reason === 'Timeout' || reason === 'TxNotFound';
  if (isTimeout && viewCannotChange(node)) requestRecovery(node, 'D22');
  else if (state.asked !== null && state.isLeaving) out.broadcast(state.asked, rule);
  else sendChangeView(node, target, reason, rule);
}

/** D20: a committed validator never leaves its view. This is the liveness lock. */
function followOthers(node: Node): void {
  if (node.state.view.commit === null) enterAgreedView(node);
}

/** D24: each vote shows that the view is alive, and buys it time. D20: our own Commit restarts the timer. */
function onVote({ context, out, state }: Node, vote: Vote): void {
  const { validators } = context.epoch;
  const { view } = state;
  if (vote === view.commit) out.setTimer('view', Math.ceil(context.baseTimeoutMs / 2), 'D20');
  if (vote.signer === context.self || view.commit !== null || state.isLeaving) return;

  const key = `${vote.kind}/${vote.signer}`;
  if (view.extendedBy.has(key)) return;
  view.extendedBy.add(key);
  const share = validators.weightOf(vote.signer) / validators.quorumWeight;
  view.extensionMs += (vote.kind === 'commit' ? 2 : 1) * context.baseTimeoutMs * share;
}
