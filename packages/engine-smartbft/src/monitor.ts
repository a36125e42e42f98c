/** How a leader is found wanting: request timers (S2 to S4) and heartbeats (S12 to S14). */
import type { TxId } from '@consensus-engines/core';
import { complain } from './complaints.js';
import type { HeartBeat } from './messages.js';
import type { Request } from './requests.js';
import type { Node } from './state.js';
import { askForState, compareWith } from './sync.js';

/** Blocks that may have been under way when a forwarded request reached the leader. */
const BLOCKS_UNDER_WAY = 3;

/** Keeps the timers running while there is work for the leader. S4: a view change pauses them. */
export function watchLeader(node: Node): void {
  const { requests, timeouts, turn, view } = node;
  const hasRequests = view.isActive && requests.timed.size > 0;
  if (hasRequests) node.ensureTimer('requests', timeouts.forwardMs, 'S2');
  if (hasRequests || turn.proposal !== null || node.inFlight !== null) {
    turn.dueSinceMs ??= node.nowMs;
    node.ensureTimer('progress', timeouts.overdueMs, 'S2');
  } else {
    turn.dueSinceMs = null;
    node.stopTimer('progress');
  }
}

/** S2: each request is forwarded, then complained of, and then, if so configured, dropped. */
export function onRequestTimer(node: Node): void {
  const { nowMs, out, requests, sequence, timeouts, turn, view } = node;
  if (!view.isActive) return;
  const forward: TxId[] = [];
  const overdue: TxId[] = [];
  const remove: TxId[] = [];
  let nextMs = timeouts.forwardMs;

  for (const [id, request] of requests.undecided()) {
    const waitedMs = nowMs - request.sinceMs;
    if (nowMs - request.arrivedAtMs >= timeouts.removeMs) {
      request.stage = 'settled';
      remove.push(id);
    } else if (request.stage === 'new' && waitedMs < timeouts.forwardMs) {
      nextMs = Math.min(nextMs, timeouts.forwardMs - waitedMs);
    } else if (request.stage === 'new') {
      request.stage = 'forwarded';
      request.forwardedAtHeight = sequence.height;
      forward.push(id);
    } else if (
      request.stage === 'forwarded' &&
      waitedMs >= timeouts.overdueMs &&
      wasPassedOver(node, request)
    ) {
      request.stage = 'overdue';
      overdue.push(id);
    }
  }

  if (forward.length > 0 && !node.isLeader) out.forwardTransactions(forward, [turn.leader], 'S2');
  if (overdue.length > 0) blameLeader(node, overdue, 'a request was passed over');
  if (remove.length > 0) out.dropTransactions(remove, 'S2');
  if (requests.timed.size > 0) node.restartTimer('requests', Math.ceil(nextMs), 'S2');
}

/**
 * Time alone would blame a leader for being busy. An honest one takes the origins in turn, so even with room for
 * one request in a block, it reaches this one within as many blocks as there are origins.
 */
function wasPassedOver({ requests, sequence }: Node, request: Request): boolean {
  return sequence.height - request.forwardedAtHeight > BLOCKS_UNDER_WAY + requests.timed.size;
}

/** S2: a whole timeout has passed without a proposal for waiting requests, or without a decision for a proposal. */
export function onProgressTimer(node: Node): void {
  const { nowMs, requests, timeouts, turn } = node;
  const waiting = requests.undecided();
  // The request that started the timer may be gone, and a later one is owed its full time.
  const leftMs = Math.min(nowMs, ...waiting.map(([, { sinceMs }]) => sinceMs)) + timeouts.overdueMs - nowMs;
  if (turn.proposal === null && node.inFlight === null && leftMs >= 1) {
    node.restartTimer('progress', Math.ceil(leftMs), 'S2');
  } else if (!turn.wasExtended && proposalIsSpreading(node)) {
    turn.wasExtended = true;
    node.restartTimer('progress', timeouts.overdueMs, 'S2');
  } else {
    blameLeader(
      node,
      waiting.map(([id]) => id),
      'no decision in time',
    );
  }
}

/** An honest validator has prepared it, so the rest may only be waiting on a leader's uplink that is full. */
function proposalIsSpreading({ context, sequence, view }: Node): boolean {
  return sequence.prepares.get(view.number)?.reaches(context.epoch.validators.faultyWeight + 1) ?? false;
}

/** One complaint deposes no one, so the requests go to all, whose timers then run too. */
function blameLeader(node: Node, waiting: readonly TxId[], why: string): void {
  if (waiting.length > 0) node.out.forwardTransactions(waiting, 'all', 'S2');
  // S3: the followers may know of no request, so the leader falls silent to make them act.
  if (node.isLeader) node.turn.hasAbdicated = true;
  complain(node, why, 'S2');
  askForState(node, 'all');
}

/** S12: starts the leader's next heartbeat, or a follower's wait for one. */
export function restartHeartbeat(node: Node): void {
  const { timeouts, view } = node;
  const sends = view.isActive && node.isLeader;
  const listens = view.isActive && !node.isLeader;
  if (sends) node.restartTimer('heartbeat', timeouts.heartbeatIntervalMs, 'S12');
  else node.stopTimer('heartbeat');
  if (listens) node.restartTimer('silence', timeouts.silenceMs, 'S12');
  else node.stopTimer('silence');
}

export function onHeartbeatTimer(node: Node): void {
  const { out, sequence, turn, view } = node;
  if (!turn.hasAbdicated)
    out.broadcast({ type: 'heartbeat', view: view.number, height: sequence.height }, 'S12');
  restartHeartbeat(node);
}

/** S12: a heartbeat shows that the leader is alive and no more, so the request timers run on. */
export function onHeartBeat(node: Node, from: number, heartbeat: HeartBeat): void {
  if (from === node.turn.leader && heartbeat.view === node.view.number) restartHeartbeat(node);
  compareWith(node, from, { ...heartbeat, isActive: true });
}

/** S12: the silence may also mean that the others have moved on, so ask them. */
export function onSilenceTimer(node: Node): void {
  complain(node, 'no heartbeat', 'S12');
  askForState(node, 'all');
  restartHeartbeat(node);
}
