/** From a batch to a quorum of Commits: S6 to S10. */
import {
  type Block,
  type Certificate,
  type Digest,
  equalBytes,
  evidenceFrom,
  sameStatement,
  signersOf,
  statement,
  type Verdict,
  type Vote,
} from '@consensus-engines/core';
import { complain } from './complaints.js';
import type { PrePrepare } from './messages.js';
import { restartHeartbeat } from './monitor.js';
import { type Node, Turn } from './state.js';
import { askForState, isAheadInView } from './sync.js';

/** Called whenever the height or the view has changed. */
export function beginTurn(node: Node): void {
  const { out, requests, sequence, turn: finished, view } = node;
  if (finished.stage === 'building') out.cancelBuild();
  node.turn = new Turn(sequence.rotation.leaderOf(view.number));
  if (node.turn.leader !== finished.leader) requests.restart(node.nowMs);
  node.stopTimer('batch');
  node.stopTimer('progress');
  node.stopTimer('resend');
  restartHeartbeat(node);

  // S11: a proposal that overtook its view is checked against the leader now.
  const early = sequence.earlyProposals.get(node.turn.leader);
  if (early !== undefined) onPrePrepare(node, early);
}

/** S6 and S21: a free leader proposes the block in flight, or else cuts a batch. */
export function lead(node: Node): void {
  const { inFlight, options, out, sequence, turn, view } = node;
  if (!node.isLeader || !node.mayVote || turn.stage !== 'waiting') return;
  if (inFlight !== null) {
    const block = certifiedBlock(node, inFlight, 'S21');
    if (block !== undefined) {
      out.note('lock', `propose the block locked in view ${inFlight.round}`, 'S21');
      propose(node, block, 'S21');
    }
  } else if (batchIsReady(node)) {
    turn.stage = 'building';
    const limits = {
      ...(options.batchCount > 0 && { maxTransactions: options.batchCount }),
      ...(options.batchBytes > 0 && { maxBytes: options.batchBytes }),
    };
    const metadata = sequence.rotation.metadataFor(view.number);
    out.build({ parent: sequence.parent, metadata, empty: 'never', ...limits }, 'S6');
  } else if (node.requests.count > 0) {
    node.ensureTimer('batch', options.batchWaitMs, 'S6');
  } else {
    node.stopTimer('batch');
  }
}

/** S6: by time, by count or by size. */
function batchIsReady({ context, options, requests, turn }: Node): boolean {
  return (
    options.batchWaitMs === 0 ||
    turn.batchWaitIsOver ||
    requests.count >= (options.batchCount || Infinity) ||
    requests.bytes >= Math.min(options.batchBytes || Infinity, context.maxBlockBytes)
  );
}

export function onBuilt(node: Node, block: Block): void {
  if (node.turn.stage === 'building' && block.height === node.sequence.height) propose(node, block, 'S6');
}

function propose(node: Node, block: Block, rule: string): void {
  const { context, out, sequence, view } = node;
  const vote = context.sign(statement('pre-prepare', sequence.height, view.number, block.digest));
  sequence.blocks.set(block.digest, block);
  takeProposal(node, vote);
  const prepare = prepareBlock(node, vote, block);
  out.broadcast({ type: 'pre-prepare', vote, block }, rule);
  out.broadcast({ type: 'prepare', vote: prepare }, 'S8');
}

/** S7: a follower takes the leader's first PrePrepare for its view and height. */
export function onPrePrepare(node: Node, message: PrePrepare): void {
  const { context, out, sequence, turn, view } = node;
  const { vote, block } = message;
  if (isAheadInView(node, vote.round)) sequence.earlyProposals.set(vote.signer, message);
  if (vote.round !== view.number || !node.mayVote || vote.signer !== turn.leader || node.isLeader) return;

  const isRepeat = turn.proposal !== null && sameStatement(turn.proposal, vote);
  const isIntact = vote.digest !== null && (block === null || block.digest === vote.digest);
  if (!isIntact || !(isRepeat || context.epoch.verifyVote(vote))) {
    out.reject(vote.signer, 'a PrePrepare with a bad signature or the wrong block', 'S7');
  } else if (turn.proposal !== null && !isRepeat) {
    out.evidence(evidenceFrom('equivocation', turn.proposal, vote), 'S7');
    complain(node, 'the leader proposed two blocks', 'S7');
  } else {
    if (block !== null) sequence.blocks.set(block.digest, block);
    if (!isRepeat) takeProposal(node, vote);
    // At the first resend the block may only be queued behind it, and a fetch would add to that queue.
    else if (!node.proposedBlock) out.fetchBlock(vote.digest, [turn.leader], sequence.height, 'S7');
  }
}

/** A proposal is progress: it gets a whole timeout to be decided in. */
export function takeProposal(node: Node, proposal: Vote<'pre-prepare'>): void {
  const { turn } = node;
  turn.stage = 'fetching';
  turn.proposal = proposal;
  node.stopTimer('progress');
  restartHeartbeat(node);
}

/** S7 and S21: the block is the one in flight, unchanged, or a new one with the metadata that we compute too. */
export function checkProposal(node: Node): void {
  const { inFlight, out, sequence, turn, view } = node;
  const block = turn.stage === 'fetching' ? node.proposedBlock : undefined;
  if (block === undefined) return;
  turn.stage = 'verifying';
  if (inFlight !== null) {
    if (block.digest === inFlight.digest) out.verifyCertified(block, 'S21');
    else refuse(node, 'the leader dropped the block in flight');
    return;
  }
  const { builder, height, metadata, parent } = block.header;
  const extendsChain = parent === sequence.parent.digest && height === sequence.height;
  const hasOurMetadata = equalBytes(metadata, sequence.rotation.metadataFor(view.number));
  if (builder === turn.leader && extendsChain && hasOurMetadata) out.verify(block, 'S7');
  else refuse(node, 'a proposal with the wrong builder, parent or metadata');
}

/** S8: prepare a valid block, once for a view and height. */
export function onVerified(node: Node, digest: Digest, verdict: Verdict): void {
  const { out, proposedBlock: block, turn } = node;
  if (turn.stage !== 'verifying' || turn.proposal === null || block?.digest !== digest) return;
  if (verdict === 'valid')
    out.broadcast({ type: 'prepare', vote: prepareBlock(node, turn.proposal, block) }, 'S8');
  else refuse(node, 'an invalid block');
}

/** S7: the fault may also be ours, for being behind. */
function refuse(node: Node, why: string): void {
  node.turn.stage = 'refused';
  complain(node, why, 'S7');
  askForState(node, 'all');
}

function prepareBlock(node: Node, proposal: Vote<'pre-prepare'>, block: Block): Vote<'prepare'> {
  node.out.keep(block, block.height);
  node.out.persist({ type: 'prepared', proposal }, block.height);
  return signPrepare(node, block.digest);
}

export function signPrepare({ context, sequence, turn, view }: Node, digest: Digest | null): Vote<'prepare'> {
  const vote = context.sign(statement('prepare', sequence.height, view.number, digest));
  turn.stage = 'prepared';
  turn.prepare = vote;
  sequence.prepares.open(view.number).addVerified(vote);
  return vote;
}

export function onPrepare(node: Node, vote: Vote<'prepare'>): void {
  const { sequence, view } = node;
  if (vote.round >= view.number) sequence.prepares.admit(vote, view.number)?.add(vote, vote.signer);
}

/** S9: lock a block that a quorum has prepared, and commit it. */
export function commitIfPrepared(node: Node): void {
  const { out, sequence, turn, view } = node;
  if (turn.stage !== 'prepared') return;
  const lock = sequence.prepares.open(view.number).certificate();
  if (lock === null || lock.digest !== turn.prepare?.digest) return;
  sequence.lock = lock;
  out.persist({ type: 'locked', lock }, sequence.height);
  out.broadcast({ type: 'commit', vote: signCommit(node, lock.digest) }, 'S9');
}

export function signCommit({ context, sequence, turn, view }: Node, digest: Digest | null): Vote<'commit'> {
  const vote = context.sign(statement('commit', sequence.height, view.number, digest));
  const tally = sequence.commits.open(view.number);
  turn.stage = 'committed';
  turn.commit = vote;
  tally.addVerified(vote);
  sequence.decision ??= tally.certificate();
  return vote;
}

/** S10: a quorum of Commits from any one view decides, whatever this node's state. */
export function onCommit({ sequence, view }: Node, vote: Vote<'commit'>): void {
  const tally = sequence.commits.admit(vote, view.number);
  if (tally?.add(vote, vote.signer)) sequence.decision ??= tally.certificate();
}

/** The block that a quorum signed. If it is not here, it is fetched from them, and last from the busy leader. */
export function certifiedBlock(
  { out, sequence, turn }: Node,
  certificate: Certificate,
  rule: string,
): Block | undefined {
  const { digest } = certificate;
  if (digest === null) return undefined;
  if (!sequence.blocks.has(digest) && !sequence.fetching.has(digest)) {
    sequence.fetching.add(digest);
    const followers = signersOf(certificate).filter((signer) => signer !== turn.leader);
    out.fetchBlock(digest, followers, sequence.height, rule);
  }
  return sequence.blocks.get(digest);
}
