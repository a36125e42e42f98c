/** Kauri: blocks go down a tree and votes come up it. A route changes who carries a message, never what counts. */
import { type Certificate, statement, type Vote } from '@consensus-engines/core';
import { type Proposal, routeOf, STAR } from '../messages.js';
import type { State } from '../state.js';
import { Gathering, type Part } from './gathering.js';
import { Tree } from './tree.js';

/** The star from a failed view until the next commit. Then a tree with other inner nodes than before the failure. */
export function chooseRoute(state: State): number {
  if (state.tree === null || state.failedViews > 0) return STAR;
  const blocksInEpoch = state.durable.highQC.height - state.context.anchor.height;
  return state.view - blocksInEpoch;
}

/** Passes on a proposal that its leader signed, whether or not we will vote for it. */
export function sendDown(state: State, proposal: Proposal): void {
  if (state.tree === null) return;
  const { epoch, self } = state.context;
  const { signer, height, round, digest } = proposal.signed;
  const tree = new Tree(epoch.validators.size, state.tree.fanOut, signer, routeOf(proposal.signed));
  const children = tree.childrenOf(self);
  if (children.length > 0) state.out.send(children, proposal, 'tree-down');
  if (round !== state.view) return;

  state.gathering = new Gathering(epoch, tree, self, statement('vote', height, round, digest));
  if (self !== signer && children.length > 0) {
    state.out.setTimer('gather', 2 * tree.heightOf(self) * state.tree.hopMs, 'tree-up');
  }
}

/** A leaf has nothing to wait for or to join. Returns the QC if our vote completes it. */
export function sendVoteUp(state: State, signed: Vote<'vote'>): Certificate<'vote'> | null {
  const { gathering } = state;
  if (gathering === null || gathering.parent === null || !gathering.isLeaf) {
    return gather(state, state.context.self, signed);
  }
  state.out.send(gathering.parent, { type: 'vote', signed }, 'tree-up');
  return null;
}

/** Takes votes from below. An inner node sends them up, and the root returns the QC once they weigh a quorum. */
export function gather(state: State, from: number, part: Part): Certificate<'vote'> | null {
  const { gathering } = state;
  if (!gathering?.add(from, part)) return null;
  if (gathering.parent !== null) {
    if (gathering.awaited.size === 0) sendUp(state);
    return null;
  }
  const { quorumWeight } = state.context.epoch.validators;
  if (gathering.weight >= quorumWeight) check(state, gathering);
  return gathering.weight >= quorumWeight ? gathering.take() : null;
}

/** Runs when all have answered or the time is up. From then on, late votes go up as they come. */
export function sendUp(state: State): void {
  const { gathering, out } = state;
  if (gathering === null || gathering.parent === null) return;
  out.cancelTimer('gather');
  gathering.awaited.clear();
  check(state, gathering);
  const votes = gathering.take();
  if (votes !== null) out.send(gathering.parent, { type: 'aggregate', votes }, 'tree-up');
}

function check(state: State, gathering: Gathering): void {
  for (const forger of gathering.check()) state.out.reject(forger, 'votes with a bad signature', 'tree-up');
}
