/** Algorithm 1 of the paper, in its order. Each `upon` function checks its own condition, and is safe to repeat. */
import { type Block, type Digest, statement } from '@consensus-engines/core';
import { relayRound, relayValidPolka } from './gossip.js';
import { type Commit, NO_ROUND, type Polka, type RoundProof, type VoteKind } from './messages.js';
import { beatMs, proposeTimeoutMs, voteTimeoutMs } from './options.js';
import type { State } from './state.js';

export interface Decision {
  readonly block: Block;
  readonly commit: Commit;
}

/** Runs every rule that the log now satisfies, in an order that lets one pass do. */
export function applyRules(state: State, wallMs: number): Decision | null {
  const decision = uponCommit(state);
  if (decision !== null) return decision;
  uponLaterRound(state, wallMs);
  if (state.step === 'new-height') return null;
  uponFreshProposal(state);
  uponReproposal(state);
  uponPolka(state);
  uponNewerPolka(state);
  uponNilPrevotes(state);
  uponAnyPrevotes(state);
  // This node's own precommit may have completed a commit.
  const completed = uponCommit(state);
  if (completed === null) uponAnyPrecommits(state);
  return completed;
}

/** L11-21: start round 0, or the round that the proof is for. */
export function startRound(state: State, proof: RoundProof | null, wallMs: number): void {
  const { out, number } = state.height;
  state.enterRound(proof);
  if (proof !== null) {
    abandonRound(state);
    out.persist(proof, number);
    relayRound(state);
  }
  runRound(state, wallMs);
}

/** L14-21. A restart resumes here, so it skips what the log shows to be done. */
export function runRound(state: State, wallMs: number): void {
  const { out, context, options, parent, proposers } = state.height;
  const { blockTimeMs } = options;
  const mayIdle = state.round === 0 && blockTimeMs === 0;
  const timeoutMs = proposeTimeoutMs(context.baseTimeoutMs, options, state.round);
  const setTimer = (name: string, afterMs: number, rule: string): void =>
    mayIdle ? out.setTimerAfterIdle(name, afterMs, rule) : out.setTimer(name, afterMs, rule);

  setTimer('resend', timeoutMs + context.baseTimeoutMs, 'resend');
  if (state.step !== 'propose') return;
  setTimer('propose', timeoutMs, 'L21');

  if (state.proposer !== context.self || state.sent.length > 0) return;
  if (state.valid !== null) return propose(state, state.valid.block, state.valid.polka, 'L16');
  const time = blockTimeMs > 0 ? { timeMs: beatMs(parent.timeMs, blockTimeMs, wallMs) } : {};
  out.build({ parent, metadata: proposers.metadata, empty: mayIdle ? 'idle' : 'now', ...time }, 'L18');
}

/** L18-19: getValue() has returned. */
export function onBuilt(state: State, block: Block): void {
  const { context, parent } = state.height;
  const isAwaited = state.step === 'propose' && state.proposer === context.self && state.sent.length === 0;
  if (!isAwaited || block.header.parent !== parent.digest) return;
  state.blocks.addBuilt(block);
  propose(state, block, null, 'L19');
}

/** L22-27: prevote on a proposal that cites no earlier round. */
function uponFreshProposal(state: State): void {
  const { proposal } = state.log.at(state.round);
  if (state.step !== 'propose' || proposal === null || proposal.polka !== null) return;
  const { block } = proposal;

  // The locked block may be decided elsewhere already, so a rival gets nil.
  if (state.locked !== null)
    return prevoteUnderLock(state, block, state.locked.digest === block.digest, 'L22');
  if (block.header.builder !== state.proposer) return castVote(state, 'prevote', null, 'L22');

  const hasPolka = state.log.polkas.get(state.round)?.digest === block.digest;
  const verdict = hasPolka && !state.blocks.isFatal(block) ? 'valid' : state.blocks.verdictOn(block, 'L22');
  if (verdict !== 'pending') castVote(state, 'prevote', verdict === 'valid' ? block.digest : null, 'L22');
}

/** L28-33: prevote on a block that had a polka in an earlier round. */
function uponReproposal(state: State): void {
  const polka = state.log.at(state.round).proposal?.polka;
  if (state.step !== 'propose' || !polka) return;
  const block = state.blocks.certifiedBy(polka, 'L28');
  if (block === null) return;

  const { locked } = state;
  if (locked === null) return castVote(state, 'prevote', block.digest, 'L28');
  // Had the locked block been decided in its round, no rival could have gained a polka since.
  prevoteUnderLock(state, block, locked.round <= polka.round || locked.digest === block.digest, 'L28');
}

/** L34-35: the prevotes disagree so far, so wait a little for the rest. */
function uponAnyPrevotes(state: State): void {
  if (state.step !== 'prevote' || state.prevoteTimerStarted) return;
  if (!state.log.polkas.has(state.round) && !hasQuorum(state, 'prevote')) return;
  state.prevoteTimerStarted = true;
  startVoteTimer(state, 'prevote', 'L34');
}

/** L36-41: lock on the block of this round's polka, and precommit it. */
function uponPolka(state: State): void {
  const polka = state.log.polkas.get(state.round);
  if (state.step !== 'prevote' || polka === undefined) return;
  const block = state.blocks.certifiedBy(polka, 'L36');
  if (block === null) return;

  setValid(state, block, polka);
  state.locked = { digest: block.digest, round: state.round };
  castVote(state, 'precommit', block.digest, 'L36');
  if (state.round > 0) relayValidPolka(state);
}

/** L42-43: remember the latest block that may have been decided, in any step. */
function uponNewerPolka(state: State): void {
  for (const polka of state.log.polkas.values()) {
    if (polka.round <= (state.valid?.polka.round ?? NO_ROUND) || polka.round > state.round) continue;
    const block = state.blocks.certifiedBy(polka, 'L42');
    if (block !== null) setValid(state, block, polka);
  }
}

/** L44-46: no block can have a polka in this round. The lock stays. */
function uponNilPrevotes(state: State): void {
  if (state.step !== 'prevote' || state.log.at(state.round).prevote.certificate()?.digest !== null) return;
  castVote(state, 'precommit', null, 'L44');
}

/** L47-48: the round is over unless the remaining precommits complete a commit. */
function uponAnyPrecommits(state: State): void {
  if (state.precommitTimerStarted || !hasQuorum(state, 'precommit')) return;
  state.precommitTimerStarted = true;
  startVoteTimer(state, 'precommit', 'L47');
}

/** L49-51: a commit from any round decides. */
function uponCommit(state: State): Decision | null {
  const { commit } = state.log;
  const block = commit && state.blocks.certifiedBy(commit, 'L49');
  return commit && block && { block, commit };
}

/** L55-56: an honest validator is in a later round, so this one is over. */
function uponLaterRound(state: State, wallMs: number): void {
  const { out, number } = state.height;
  const round = state.log.honestRound;
  if (round <= state.round) return;
  out.leaderFailed(state.proposer, 'skipped', 'L55');
  out.note('skip', `skip to round ${round}`, 'L55');
  startRound(
    state,
    { type: 'round-proof', height: number, round, ...state.log.proofOfHonestRound() },
    wallMs,
  );
}

/** L57-60. */
export function onTimeoutPropose(state: State): void {
  if (state.step !== 'propose') return;
  state.height.out.cancelBuild();
  castVote(state, 'prevote', null, 'L57');
}

/** L61-64. */
export function onTimeoutPrevote(state: State): void {
  if (state.step === 'prevote') castVote(state, 'precommit', null, 'L61');
}

/** L65-67. */
export function onTimeoutPrecommit(state: State, wallMs: number): void {
  const { out, number, context } = state.height;
  const { proposal, precommit } = state.log.at(state.round);
  const votes = precommit.votes();
  // Signatures that passed as an aggregate can fail singly, and peers could not follow on such a proof.
  if (!context.epoch.validators.isQuorum(votes.map(({ signer }) => signer))) {
    state.precommitTimerStarted = false;
    return;
  }
  const reason = proposal !== null && state.blocks.isFatal(proposal.block) ? 'invalid' : 'timeout';
  out.leaderFailed(state.proposer, reason, 'L65');
  startRound(
    state,
    { type: 'round-proof', height: number, round: state.round + 1, votes, polka: null },
    wallMs,
  );
}

/** Stands in for the paper's checks that a timeout is for the current height and round. */
export function abandonRound({ height: { out } }: State): void {
  out.cancelBuild();
  for (const timer of ['propose', 'prevote', 'precommit']) out.cancelTimer(timer);
}

function propose(state: State, block: Block, polka: Polka | null, rule: string): void {
  const { out, number, context } = state.height;
  const validRound = polka?.round ?? NO_ROUND;
  const vote = context.sign(statement('proposal', number, state.round, block.digest, [validRound]));
  const proposal = { type: 'proposal', vote, block, polka } as const;
  out.keep(block, number);
  out.persist({ type: 'proposed', vote, polka }, number);
  out.broadcast(proposal, rule);
  state.sent.push(proposal);
  state.log.at(state.round).proposal = proposal;
}

function prevoteUnderLock(state: State, block: Block, lockAllows: boolean, rule: string): void {
  const verb = lockAllows ? 'allows' : 'refuses';
  state.height.out.note('lock', `the lock of round ${state.locked?.round} ${verb} the proposal`, rule);
  castVote(state, 'prevote', lockAllows ? block.digest : null, rule);
}

/** Each vote moves this node to the step of the same name. */
function castVote(state: State, kind: VoteKind, digest: Digest | null, rule: string): void {
  const { out, number, context } = state.height;
  const vote = context.sign(statement(kind, number, state.round, digest));
  const message = { type: 'vote', vote } as const;
  state.step = kind;
  out.persist({ type: 'voted', vote }, number);
  out.broadcast(message, rule);
  state.sent.push(message);
  state.log.addVerifiedVote(vote);
}

function setValid(state: State, block: Block, polka: Polka): void {
  const { out, number } = state.height;
  if (state.valid?.polka.round === polka.round) return;
  state.valid = { block, polka };
  out.keep(block, number);
  out.persist({ type: 'valid', polka }, number);
}

function hasQuorum(state: State, kind: VoteKind): boolean {
  return state.log.at(state.round)[kind].reaches(state.height.context.epoch.validators.quorumWeight);
}

function startVoteTimer({ height, round }: State, kind: VoteKind, rule: string): void {
  height.out.setTimer(kind, voteTimeoutMs(height.context.baseTimeoutMs, height.options, round), rule);
}
