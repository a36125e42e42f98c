/** The pacemaker, which all variants share: view timers, timeouts, TCs, and help for those left behind. */
import { backoffMs, statement, Tally } from '@consensus-engines/core';
import { isTimeoutFor } from './certificates.js';
import { checkReport } from './evidence.js';
import { learnTC, onSyncInfo } from './learning.js';
import { reportedView, type Timeout } from './messages.js';
import type { State } from './state.js';

const BACKOFF_FACTOR = 1.5;
/** However long views have become, a healed network hears our timeout within this many base timeouts. */
const MAX_RESEND_FACTOR = 4;
/** Proposals and votes count this many views either side of ours. Certificates have no such limit. */
export const VIEW_WINDOW = 4;

/** Catches up with the view that the certificates have opened. */
export function enterView(state: State): void {
  const { view, leader, out } = state;
  if (view === state.entered.view) return;
  state.entered = { view, atMs: state.nowMs };
  state.timeouts = new Tally(state.context.epoch, out);
  for (const byView of [state.votes, state.proposals]) {
    for (const old of byView.keys()) if (old < view - VIEW_WINDOW) byView.delete(old);
  }
  startViewTimer(state);

  // The leader may be the only one without the certificate.
  if (
    leader !== null &&
    leader !== state.context.self &&
    state.openedBy !== null &&
    state.openedBy !== leader
  ) {
    out.send(leader, { type: 'sync-info', ...state.syncInfo }, 'new-view');
  }
}

export function startViewTimer(state: State): void {
  state.out.setTimerAfterIdle('view', viewDurationMs(state), 'enter-view');
}

/** Only a commit shortens views again. If a QC did, a short base might never allow successes in a row. */
function viewDurationMs({ context, options, failedViews }: State): number {
  const { baseTimeoutMs } = context;
  return backoffMs(baseTimeoutMs, failedViews, BACKOFF_FACTOR, baseTimeoutMs * options.maxTimeoutFactor);
}

export function onViewTimer(state: State): void {
  if (state.hasTimedOut) sendTimeout(state, 'resend');
  else timeOut(state, 'timeout', 'time-out');
}

/** Gives up on the view, even if we voted in it. Fast-HotStuff's safety needs that no vote follows the report. */
export function timeOut(state: State, reason: string, rule: string): void {
  const { view, durable } = state;
  const signed = state.context.sign(statement('timeout', 0, view, null, [durable.highQC.round]));
  durable.lastVoted = view;
  durable.timeout = signed;
  state.persist();
  state.changed = true;
  state.out.leaderFailed(state.leader ?? state.leaders.scheduled(view), reason, rule);
  sendTimeout(state, rule);
}

/** The signature stays the same for the view. The certificates beside it are our latest. */
export function sendTimeout(state: State, rule: string): void {
  const { out, context } = state;
  const signed = state.durable.timeout;
  if (signed === null) return;
  out.broadcast({ type: 'timeout', signed, ...state.syncInfo }, rule);
  out.setTimer('view', Math.min(viewDurationMs(state), MAX_RESEND_FACTOR * context.baseTimeoutMs), rule);
  if (state.timeouts.add(signed, context.self)) formTC(state);
}

/** The first half of a timeout's handling. It may open a view, which must be entered before `countTimeout`. */
export function admitTimeout(state: State, from: number, timeout: Timeout): boolean {
  const { signed } = timeout;
  if (!onSyncInfo(state, from, timeout)) return false;
  // A report that no QC backs would make a TC that no leader could satisfy.
  const isBacked = signed.round <= state.view && reportedView(signed) <= state.durable.highQC.round;
  if (signed.signer !== from || !isTimeoutFor(signed, signed.round) || !isBacked) {
    state.out.reject(from, 'a timeout that its certificates do not justify', 'time-out');
    return false;
  }
  return true;
}

export function countTimeout(state: State, from: number, { signed }: Timeout): void {
  if (signed.round < state.view) return answerLaggard(state, from, signed.round);
  if (!state.timeouts.add(signed, from)) return;
  checkReport(state, signed);

  // More than F includes an honest validator, and without us the rest might not reach a quorum.
  const { faultyWeight } = state.context.epoch.validators;
  if (!state.hasTimedOut && state.timeouts.reaches(faultyWeight + 1)) timeOut(state, 'timeout', 'join');
  else formTC(state);
}

function formTC(state: State): void {
  const { timeouts, context } = state;
  const { quorumWeight } = context.epoch.validators;
  if (!timeouts.reaches(quorumWeight)) return;
  const reports = timeouts.aggregates();
  if (!timeouts.reaches(quorumWeight)) return;
  learnTC(state, { view: state.entered.view, reports, qc: state.durable.highQC }, context.self);
}

function answerLaggard(state: State, peer: number, peerView: number): void {
  const { view, nowMs, entered, context } = state;
  // The last timeouts of a view always arrive after its TC. Their senders are about to form it too.
  const isJustLate = state.durable.highTC?.view === peerView && peerView === view - 1;
  if (isJustLate && nowMs - entered.atMs < context.baseTimeoutMs) return;
  if (state.answers.allows(peer, nowMs))
    state.out.send(peer, { type: 'sync-info', ...state.syncInfo }, 'catch-up');
}
