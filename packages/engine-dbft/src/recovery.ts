/** How a validator that missed messages gets them from its peers. */
import { sameStatement, type Tally, type Vote } from '@consensus-engines/core';
import { isGenuine, learnLock } from './justification.js';
import { type Decision, lockViewOf, type RecoveryMessage } from './messages.js';
import { onCommit, onPreparation, onPrepareRequest } from './normal-path.js';
import type { Node } from './state.js';
import { countChangeView } from './views.js';

export function requestRecovery({ out, state }: Node, rule: string): void {
  out.broadcast({ type: 'recovery-request', height: state.height, view: state.view.number }, rule);
}

/** Those who committed answer, and the requester's successors until they weigh more than F: one is honest and up. */
export function isResponder({ context, state }: Node, requester: number): boolean {
  const { validators } = context.epoch;
  if (state.lock !== null) return true;
  let weight = 0;
  for (let step = 1; step < validators.size && weight <= validators.faultyWeight; step++) {
    const index = (requester + step) % validators.size;
    if (index === context.self) return true;
    weight += validators.weightOf(index);
  }
  return false;
}

/** Classic tells everyone, and live only the requester. Answering never hastens a proposal. */
export function answerRecovery(node: Node, requester: number): void {
  const { out, rules } = node;
  if (rules.carriesLocks) out.send(requester, recoveryMessage(node), 'recovery');
  else out.broadcast(recoveryMessage(node), 'recovery');
}

export function recoveryMessage({ state }: Node): RecoveryMessage {
  const { height, view } = state;
  const lockViews = new Set([view.number, ...view.openedBy.map(lockViewOf)]);
  return {
    type: 'recovery-message',
    height,
    view: view.number,
    changeViews: view.openedBy,
    certificates: [...lockViews].flatMap((lockView) => state.certificates.get(lockView) ?? []),
    request: view.request,
    preparations: state.preparations.open(view.number).votes(),
    commits: state.commits.open(view.number).votes(),
  };
}

/** Verifies each item and handles it like an ordinary message. The ChangeViews go first, as they open the view. */
export function onRecoveryMessage(node: Node, from: number, bundle: RecoveryMessage): void {
  const { out, rules, state } = node;
  const { changeViews, certificates, request } = bundle;
  if (
    !changeViews.every((vote) => isGenuine(node, vote)) ||
    !certificates.every((lock) => learnLock(node, lock))
  ) {
    out.reject(from, 'a RecoveryMessage with a bad ChangeView or certificate', 'recovery');
    return;
  }
  for (const vote of changeViews) countChangeView(node, vote);
  rules.followOthers(node);

  if (request !== null) onPrepareRequest(node, from, request);
  for (const vote of bundle.preparations) {
    if (isNewAndSigned(node, from, vote, state.preparations.get(vote.round))) onPreparation(node, from, vote);
  }
  for (const vote of bundle.commits) {
    if (isNewAndSigned(node, from, vote, state.commits.get(vote.round))) onCommit(node, from, vote);
  }
}

function isNewAndSigned(
  { context, out, state }: Node,
  from: number,
  vote: Vote,
  tally: Tally | undefined,
): boolean {
  const held = tally?.peek(vote.signer);
  if (held !== undefined && sameStatement(held, vote)) return false;
  if (vote.height === state.height && context.epoch.verifyVote(vote)) return true;
  out.reject(from, `a RecoveryMessage with a bad ${vote.kind}`, 'recovery');
  return false;
}

export function onDecision({ context, out, state }: Node, from: number, { certificate }: Decision): void {
  if (state.decision !== null) return;
  if (context.epoch.verifyCertificate(certificate)) state.decision = certificate;
  else out.reject(from, 'a decision without a quorum of Commits', 'D8');
}
