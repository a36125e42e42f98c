/** The follower's part: which proposals are admitted, and which of those get our vote. */
import { equalBytes, evidenceFrom, sameStatement, statement } from '@consensus-engines/core';
import type { HeldBlock } from './block-tree.js';
import { isValidQC, isValidTC } from './certificates.js';
import { sendVote } from './counting.js';
import { sendDown } from './kauri/routing.js';
import { learnBlock, learnQC, learnTC } from './learning.js';
import { type Proposal, routeOf, STAR } from './messages.js';
import { type Link, linkOf } from './metadata.js';
import { timeOut, VIEW_WINDOW } from './pacemaker.js';
import { ancestorsFor } from './recovery.js';
import type { Candidate, State } from './state.js';

/** A second proposal convicts its leader and may be the one that gets certified. A third adds nothing. */
const MAX_PROPOSALS_PER_VIEW = 2;

export function onProposal(state: State, from: number, proposal: Proposal): void {
  const { signed, block, tc } = proposal;
  const view = signed.round;
  const earlier = state.proposals.get(view) ?? [];
  if (view <= state.blocks.committed.view || view < state.view - VIEW_WINDOW) return;
  if (earlier.length >= MAX_PROPOSALS_PER_VIEW || earlier.some((seen) => sameStatement(seen, signed))) return;

  const link = linkOf(block.header);
  if (link === null || !isWellFormed(state, proposal, link) || !isJustified(state, proposal, link)) {
    return state.out.reject(from, 'a malformed or unjustified proposal', 'proposal');
  }
  learnQC(state, link.qc, signed.signer);
  if (tc !== null) learnTC(state, tc, signed.signer);

  const leader = state.leaders.of(view, link.qc, state.blocks.link(link.qc.digest));
  if (leader === null) state.parked.set(from, proposal);
  if (leader !== signed.signer) return;
  if (!state.context.epoch.verifyVote(signed)) {
    return state.out.reject(from, 'a proposal with a bad signature', 'proposal');
  }

  const rival = earlier.find(({ signer }) => signer === leader);
  if (rival !== undefined) state.out.evidence(evidenceFrom('equivocation', rival, signed), 'proposal');
  else if (routeOf(signed) !== STAR) sendDown(state, proposal);
  state.proposals.set(view, [...earlier, signed]);
  const held = learnBlock(state, block, link);
  if (view === state.view) state.candidate = { held, tc };
}

/** Tries again the proposals whose parent has come. */
export function unparkProposals(state: State): void {
  for (const [from, proposal] of state.parked) {
    const hasParent = state.blocks.link(proposal.block.header.parent) !== undefined;
    if (hasParent || proposal.signed.round < state.view - VIEW_WINDOW) state.parked.delete(from);
    if (hasParent) onProposal(state, from, proposal);
  }
}

function isWellFormed(state: State, { signed, block }: Proposal, link: Link): boolean {
  const route = routeOf(signed);
  return (
    sameStatement(signed, statement('proposal', block.height, link.view, block.digest, [route])) &&
    block.header.builder === signed.signer &&
    (route === STAR || (route > STAR && state.tree !== null))
  );
}

/** A certificate must end the previous view. Both are checked even if we know better, as Kauri passes them on. */
function isJustified({ context }: State, { tc }: Proposal, { view, qc }: Link): boolean {
  if (qc.round === view - 1) return tc === null && isValidQC(qc, context);
  return tc?.view === view - 1 && isValidQC(qc, context) && isValidTC(tc, context);
}

/** Runs after every change, so each condition still holds when a slow verification has returned. */
export function voteIfSafe(state: State): void {
  const { candidate, view } = state;
  if (candidate === null) return;
  const { held } = candidate;
  if (held.view !== view || view <= state.durable.lastVoted) {
    state.candidate = null;
    return;
  }
  const ancestors = ancestorsFor(state, held.qc);
  if (ancestors === null) return;

  if (held.check === 'fatal' || !hasRightHistory(state, held, ancestors))
    return timeOut(state, 'invalid', 'vote');
  if (!isSafe(state, candidate, ancestors)) {
    state.candidate = null;
    return state.out.note(
      'lock',
      `refused view ${view}: its QC of view ${held.qc.round} is too old`,
      'safe-vote',
    );
  }
  if (held.check === 'none') {
    held.check = 'asked';
    state.out.verify(held.block, 'vote');
  }
  if (held.check === 'valid') vote(state, candidate, ancestors);
}

function hasRightHistory(state: State, held: HeldBlock, ancestors: readonly HeldBlock[]): boolean {
  const parent = ancestors.at(-1) ?? state.blocks.committed;
  return equalBytes(held.history, state.leaders.historyFor(parent, held.view, held.qc, held.header.builder));
}

function isSafe(state: State, { held, tc }: Candidate, ancestors: readonly HeldBlock[]): boolean {
  const descendsFrom = (digest: string): boolean =>
    [state.blocks.committed, ...ancestors].some(({ header }) => header.digest === digest);
  return state.rules.isSafe({ view: held.view, qc: held.qc, tc, descendsFrom }, state.durable.lock);
}

function vote(state: State, { held, tc }: Candidate, ancestors: readonly HeldBlock[]): void {
  const { durable } = state;
  const signed = state.context.sign(statement('vote', held.block.height, held.view, held.block.digest));
  if (tc !== null && ancestors.length > 0) {
    state.out.note('lock', `view ${held.view} carries on the uncommitted view ${held.qc.round}`, 'safe-vote');
  }
  state.candidate = null;
  durable.lastVoted = held.view;
  durable.vote = signed;
  state.keep([...ancestors, held]);
  state.persist();
  sendVote(state, signed, held, 'vote');
}
