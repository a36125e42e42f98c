/** From a quorum of complaints to an active view: S17 to S22. */
import { type Certificate, statement } from '@consensus-engines/core';
import { complain } from './complaints.js';
import { type NewView, NO_LOCK, type StateResponse, type ViewData } from './messages.js';
import { isValidNewView, isValidViewData, leadingReport } from './new-view.js';
import { beginTurn } from './normal-path.js';
import type { Node, View } from './state.js';
import { askForState, isAheadInView, learnDecision, tellState } from './sync.js';

/** S17: once a quorum asks for a higher view, stop voting below it, and only then report to its leader. */
export function leaveViewIfAgreed(node: Node): void {
  const { complaints, context, out, timeouts } = node;
  if (!node.complaintsChanged) return;
  node.complaintsChanged = false;
  const number = complaints.reachedBy(context.epoch.validators.quorumWeight);
  if (number <= node.view.number) return;

  const quorum = complaints.claimsFrom(number);
  out.persist({ type: 'left', view: number, complaints: quorum }, 'view');
  moveTo(node, { number, isActive: false, complaints: quorum }, 'S17');
  node.restartTimer('view-change', timeouts.viewChangeMs, 'S18');
  sendViewData(node, 'S17');
}

/** S17 and S22: report the last decision and the lock. */
export function sendViewData(node: Node, rule: string): void {
  const { context, out, sequence, turn, view } = node;
  const { parent, parentDecision: decided, lock } = sequence;
  const detail = [lock?.round ?? NO_LOCK];
  const vote = context.sign(statement('view-data', parent.height, view.number, lock?.digest ?? null, detail));
  const viewData: ViewData = { type: 'view-data', vote, decided, lock };
  node.viewData.set(context.self, viewData);
  if (!node.isLeader) out.send(turn.leader, viewData, rule);
}

/** S18: the new leader has not answered either. */
export function onViewChangeTimer(node: Node): void {
  complain(node, 'no NewView in time', 'S18');
  askForState(node, 'all');
}

/** S19: keep each validator's latest report, and adopt its decision. */
export function onViewData(node: Node, from: number, viewData: ViewData): void {
  const { round, height } = viewData.vote;
  const held = node.viewData.get(from)?.vote;
  const isRepeat = held !== undefined && (round - held.round || height - held.height) <= 0;
  // The first copy of a report for the active view is only the tail of the quorum.
  if (isRepeat && !isAheadInView(node, round)) tellState(node, from);
  if (isRepeat || round < node.view.number) return;

  if (isValidViewData(node.context, viewData)) {
    node.viewData.set(from, viewData);
    learnDecision(node, from, viewData.decided);
  } else {
    node.out.reject(from, 'a ViewData with a bad signature or certificate', 'S19');
  }
}

/** S19: whoever a quorum has reported to opens the view. */
export function openViewIfReported(node: Node): void {
  const { context, out, view, viewData } = node;
  if (view.isActive) return;
  const reports = [...viewData.values()].map(({ vote }) => vote).filter(({ round }) => round === view.number);
  if (!context.epoch.validators.isQuorum(reports.map(({ signer }) => signer))) return;

  const { decided = null, lock = null } = viewData.get(leadingReport(reports).signer) ?? {};
  const newView: NewView = { type: 'new-view', view: view.number, reports, decided, lock };
  activate(node, newView, 'S19');
  out.broadcast(newView, 'S19');
}

/** S20: accept one NewView for a view, and none below the current one. */
export function onNewView(node: Node, from: number, newView: NewView): void {
  const isCorrection = correctsOpening(node, from, newView);
  if (!isCorrection && !isAheadInView(node, newView.view)) return;
  if (!isValidNewView(node.context, newView)) {
    node.out.reject(from, 'a NewView without a quorum of valid ViewData', 'S20');
    return;
  }
  learnDecision(node, from, newView.decided);
  if (isCorrection) {
    node.out.persist({ type: 'activated', opening: newView }, 'view');
    node.view = viewOpenedBy(newView);
  } else {
    activate(node, newView, 'S20');
  }
}

/**
 * A faulty validator can swap its own report into the leader's NewView, and be first with that. Every valid NewView is
 * safe, but only the leader's fits its proposal, so the leader's takes the other's place until the proposal comes.
 */
function correctsOpening({ sequence, turn, view }: Node, from: number, newView: NewView): boolean {
  const isUnused = view.isActive && turn.proposal === null && sequence.height <= view.firstHeight;
  return isUnused && newView.view === view.number && from === turn.leader;
}

/** A view is activated only on proof. Claims that agree would not show the block in flight. */
export function onStateResponse(node: Node, from: number, { decided, opening }: StateResponse): void {
  for (const proof of [decided, opening]) {
    if (proof === null) continue;
    if ('reports' in proof) onNewView(node, from, proof);
    else onCommitQuorum(node, from, proof);
  }
}

function onCommitQuorum(node: Node, from: number, commits: Certificate): void {
  const isDelivered = commits.height < node.sequence.height;
  if (isDelivered && !isAheadInView(node, commits.round)) return;
  if (!node.context.epoch.verifyCertificate(commits))
    node.out.reject(from, 'a decision without a quorum', 'sync');
  else if (isDelivered) activate(node, commits, 'sync');
  else learnDecision(node, from, commits);
}

/** S21: start voting in the view that this verified proof opens. */
export function activate(node: Node, opening: NewView | Certificate, rule: string): void {
  node.out.persist({ type: 'activated', opening }, 'view');
  node.stopTimer('view-change');
  moveTo(node, viewOpenedBy(opening), rule);
}

export function viewOpenedBy(opening: NewView | Certificate): View {
  if ('reports' in opening) {
    const firstHeight = leadingReport(opening.reports).height + 1;
    return { number: opening.view, isActive: true, opening, firstHeight, inFlight: opening.lock };
  }
  // A view that has decided a block has dealt with whatever was in flight.
  return { number: opening.round, isActive: true, opening, firstHeight: opening.height + 1, inFlight: null };
}

function moveTo(node: Node, view: View, rule: string): void {
  const { out, requests, timeouts, turn } = node;
  if (view.number > node.view.number) {
    out.leaderFailed(turn.leader, turn.stage === 'refused' ? 'invalid' : 'timeout', rule);
    timeouts.backOff();
  }
  out.note('view', `${view.isActive ? 'activate' : 'move to'} view ${view.number}`, rule);
  node.view = view;
  requests.restart(node.nowMs);
  beginTurn(node);
}
