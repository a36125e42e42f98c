/** From a proposal to a quorum of Commits: D2 to D9, alike under both rule sets. */
import {
  type Block,
  type Certificate,
  type Digest,
  merkleRoot,
  NO_BYTES,
  signersOf,
  statement,
  TX_ID_BYTES,
  unpackTxIds,
  type Verdict,
  type Verified,
  type Vote,
} from '@consensus-engines/core';
import { watchCommit } from './evidence.js';
import { isJustified, justify } from './justification.js';
import { type PrepareRequest, prepareRequest, type Reason } from './messages.js';
import type { Node } from './state.js';
import { countChangeView } from './views.js';

/** D2 and D18: the primary builds a block, unless its justification shows a lock. */
export function startProposal(node: Node): void {
  const { context, options, out, rules, state } = node;
  const { view } = state;
  if (view.primary !== context.self || view.stage !== 'waiting' || !rules.mayPrepare(node)) return;
  if (rules.carriesLocks && view.number > 0) {
    view.justification ??= justify(node);
    if (view.justification === null) return;
  }

  const lock = view.justification?.lock;
  if (!lock) {
    view.stage = 'building';
    const empty = view.number === 0 && options.blockIntervalMs === 0 ? 'idle' : 'now';
    out.build({ parent: state.parent, metadata: NO_BYTES, empty }, 'D2');
    return;
  }
  const locked = certifiedBlock(node, lock, 'D18');
  if (locked !== undefined) {
    out.note('lock', `propose the block locked in view ${lock.round}`, 'D18');
    propose(node, locked, 'D18');
  }
}

export function onBuilt(node: Node, block: Block): void {
  const { rules, state } = node;
  const isAwaited = state.view.stage === 'building' && block.height === state.height;
  if (isAwaited && rules.mayPrepare(node)) propose(node, block, 'D2');
}

function propose(node: Node, block: Block, rule: string): void {
  const { out, state } = node;
  const { view } = state;
  state.blocks.set(block.digest, block);
  state.proposalSeenAtMs = node.nowMs;
  view.request = prepareRequest(signPreparation(node, block), block, view.justification);
  persistPreparation(node, view.request, block);
  out.broadcast(view.request, rule);
}

/** D4 and D19: check what the sender answers for. The request then waits for its view. */
export function onPrepareRequest(node: Node, from: number, request: PrepareRequest): void {
  const { context, out, rules, state } = node;
  const { vote, justification } = request;
  const { view } = state;
  if (vote.round < view.number) return;
  if (vote.round === view.number && vote.digest === view.request?.vote.digest) return;
  if (vote.signer !== state.primaryOf(vote.round)) return;

  if (!context.epoch.verifyVote(vote) || !isIntact(request, state.height) || !isJustified(node, request)) {
    out.reject(from, 'a PrepareRequest with a bad signature, header, hashes or justification', 'D4');
    const isFirst = from === view.primary && vote.round === view.number && view.request === null;
    if (isFirst && !state.isLeaving) rules.askToLeave(node, 'BlockRejectedByPolicy', 'D6');
    return;
  }
  for (const changeView of justification?.changeViews ?? []) countChangeView(node, changeView);
  if (state.preparations.admit(vote, view.number)?.addVerified(vote)) noteVote(node, vote);
  state.requests.add(vote.signer, vote.round, request);
}

/** Whether the attachments are the ones that the primary signed for. */
function isIntact({ vote, header, txIds }: PrepareRequest, height: number): boolean {
  return (
    vote.height === height &&
    vote.detail.length === 0 &&
    vote.digest === header.digest &&
    txIds.length === header.txCount * TX_ID_BYTES &&
    merkleRoot(txIds) === header.txRoot
  );
}

/** D4 and D5: take the primary's first request, and gather its transactions. */
export function takeRequest(node: Node): void {
  const { context, out, state } = node;
  const { view } = state;
  if (state.requests.size === 0) return;
  const request = state.requests.take(view.number)[0]?.message;
  if (request === undefined || view.request !== null || view.primary === context.self) return;

  view.request = request;
  state.proposalSeenAtMs = node.nowMs;
  const { header, txIds, justification } = request;
  const isOwnBlock = header.builder === view.primary || !!justification?.lock;
  const extendsChain = header.parent === state.parent.digest && header.height === state.height;
  if (!isOwnBlock || !extendsChain || header.metadata.length > 0) {
    refuse(node, 'BlockRejectedByPolicy');
  } else if (new Set(unpackTxIds(txIds)).size < header.txCount) {
    refuse(node, 'TxInvalid');
  } else {
    view.stage = 'fetching';
    if (!state.blocks.has(header.digest))
      out.fetchTransactions(header, txIds, [view.primary], state.height, 'D5');
  }
}

/** D5: every block is verified, wherever its transactions came from. D19: a certified one escapes local policy. */
export function verifyBlock({ out, state }: Node): void {
  const { view, proposedBlock } = state;
  if (view.stage !== 'fetching' || proposedBlock === undefined) return;
  view.stage = 'verifying';
  if (view.request?.justification?.lock) out.verifyCertified(proposedBlock, 'D19');
  else out.verify(proposedBlock, 'D5');
}

/** D5: a backup prepares a valid block, once in a view. */
export function onVerified(node: Node, digest: Digest, verdict: Verdict): void {
  const { out, rules, state } = node;
  const { view, proposedBlock: block } = state;
  if (view.request === null || block?.digest !== digest) return;
  if (verdict !== 'valid') {
    if (view.stage === 'verifying') refuse(node, verdict === 'fatal' ? 'TxInvalid' : 'BlockRejectedByPolicy');
  } else if ((view.stage === 'verifying' || view.stage === 'refused') && rules.mayPrepare(node)) {
    const vote = signPreparation(node, block);
    persistPreparation(node, view.request, block);
    out.broadcast({ type: 'prepare-response', vote }, 'D5');
  }
}

/** D6: an invalid request ends the view at once. */
function refuse(node: Node, reason: Reason): void {
  node.state.view.stage = 'refused';
  node.rules.askToLeave(node, reason, 'D6');
}

export function signPreparation({ context, state }: Node, block: Block): Vote<'preparation'> {
  const { height, view } = state;
  const vote = context.sign(statement('preparation', height, view.number, block.digest));
  view.stage = 'accepted';
  view.preparation = vote;
  state.preparations.open(view.number).addVerified(vote);
  return vote;
}

function persistPreparation(
  { out, state }: Node,
  { vote, justification }: PrepareRequest,
  block: Block,
): void {
  const { height } = state;
  out.keep(block, height);
  out.persist({ type: 'prepared', height, request: vote, justification }, height);
}

/** D9: a preparation counts even if it overtakes its request or its view. */
export function onPreparation(node: Node, from: number, vote: Vote<'preparation'>): void {
  const { rules, state } = node;
  const current = state.view.number;
  if (vote.round < current || (vote.round === current && !rules.mayCommit(node))) return;
  if (state.preparations.admit(vote, current)?.add(vote, from)) noteVote(node, vote);
}

/** D7 and D12: commit an accepted block that a quorum has prepared, and lock it. */
export function commitIfPrepared(node: Node): void {
  const { out, rules, state } = node;
  const { height, view } = state;
  if (view.preparation === null || view.commit !== null) return;
  const certificate =
    state.certificates.get(view.number) ?? state.preparations.open(view.number).certificate();
  if (certificate?.digest !== view.preparation.digest || !rules.mayCommit(node)) return;

  state.lock = certificate;
  state.certificates.set(view.number, certificate);
  const vote = signCommit(node, certificate.digest);
  out.persist({ type: 'committed', height, certificate }, height);
  out.broadcast({ type: 'commit', vote }, 'D7');
}

export function signCommit(node: Node, digest: Digest | null): Verified<Vote<'commit'>> {
  const { context, state } = node;
  const { height, view } = state;
  const vote = context.sign(statement('commit', height, view.number, digest));
  const tally = state.commits.open(view.number);
  view.commit = vote;
  tally.addVerified(vote);
  state.decision ??= tally.certificate();
  noteVote(node, vote);
  return vote;
}

/** D8: a quorum of Commits from any one view decides. */
export function onCommit(node: Node, from: number, vote: Vote<'commit'>): void {
  const { state } = node;
  const tally = state.commits.admit(vote, state.view.number);
  if (!tally?.add(vote, from)) return;
  watchCommit(node, vote);
  noteVote(node, vote);
  state.decision ??= tally.certificate();
}

/** The block that a quorum signed. If it is not here, it is fetched from them. */
export function certifiedBlock(
  { out, state }: Node,
  certificate: Certificate,
  rule: string,
): Block | undefined {
  const { digest } = certificate;
  if (digest === null) return undefined;
  if (!state.blocks.has(digest) && !state.fetching.has(digest)) {
    state.fetching.add(digest);
    out.fetchBlock(digest, signersOf(certificate), state.height, rule);
  }
  return state.blocks.get(digest);
}

function noteVote(node: Node, vote: Vote): void {
  if (vote.round === node.state.view.number) node.rules.onVote?.(node, vote);
}
