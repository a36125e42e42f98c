/** The leader's part: one block in each view, on the highest QC. */
import { type Block, invariant, statement } from '@consensus-engines/core';
import type { HeldBlock } from './block-tree.js';
import { chooseRoute, sendDown } from './kauri/routing.js';
import { learnBlock } from './learning.js';
import { type Proposal, routeOf, STAR } from './messages.js';
import { encodeMetadata, linkOf } from './metadata.js';
import { ancestorsFor } from './recovery.js';
import type { State } from './state.js';

/** Starts a build when one is due, and stops one that a later view, a higher QC or our timeout has overtaken. */
export function buildIfLeader(state: State): void {
  const { view, durable, building, context, out } = state;
  const qc = durable.highQC;
  const isDue = state.leader === context.self && durable.proposal?.round !== view && !state.hasTimedOut;
  if (building !== null) {
    if (isDue && building.view === view && building.qc === qc) return;
    state.building = null;
    out.cancelBuild();
  }
  if (!isDue) return;
  const ancestors = ancestorsFor(state, qc);
  if (ancestors === null) return;

  const parent = ancestors.at(-1) ?? state.blocks.committed;
  const history = state.leaders.historyFor(parent, view, qc, context.self);
  const empty = transactionsAwaitCommit(state, ancestors) ? 'now' : 'idle';
  state.building = { view, ...state.syncInfo };
  out.build({ parent: parent.header, metadata: encodeMetadata({ view, qc, history }), empty }, 'propose');
}

/** Transactions need descendants to commit, and one more block to show followers the QC that committed them. */
function transactionsAwaitCommit(state: State, ancestors: readonly HeldBlock[]): boolean {
  return (
    state.transactionsCommittedBy >= state.durable.highQC.round ||
    ancestors.some(({ header }) => header.txCount > 0)
  );
}

export function onBuilt(state: State, block: Block): void {
  const { building } = state;
  if (building === null) return;
  state.building = null;
  const link = linkOf(block.header);
  invariant(link?.view === building.view, 'a built block has the metadata that was asked for');

  const held = learnBlock(state, block, link);
  held.check = 'valid';
  const signed = state.context.sign(
    statement('proposal', block.height, link.view, block.digest, [chooseRoute(state)]),
  );
  state.durable.proposal = signed;
  state.keep([held]);
  state.persist();
  sendProposal(state, { type: 'proposal', block, signed, tc: building.tc }, held, 'propose');
}

export function sendProposal(state: State, proposal: Proposal, held: HeldBlock, rule: string): void {
  if (routeOf(proposal.signed) === STAR) state.out.broadcast(proposal, rule);
  else sendDown(state, proposal);
  state.proposals.set(held.view, [proposal.signed]);
  state.candidate = { held, tc: proposal.tc };
}
