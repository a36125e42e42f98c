/** Getting what we lack: ancestors from peers, long stretches by block sync, and our own past from the log. */
import {
  type Block,
  type Digest,
  type FinalityProof,
  type Header,
  invariant,
  signersOf,
  type Verdict,
} from '@consensus-engines/core';
import type { HeldBlock } from './block-tree.js';
import { forgetThrough, moveCommitted } from './commit.js';
import { learnBlock, learnQC } from './learning.js';
import { isQC, type QC } from './messages.js';
import { linkOf } from './metadata.js';
import type { State } from './state.js';

/** A QC often overtakes its block, so we wait this share of the base timeout before asking for a second copy. */
const FETCH_GRACE = 1 / 8;
/** A block that could not be accepted yet is verified again after this share of the base timeout. */
const REVERIFY_DELAY = 1 / 8;
/** Further behind the final chain than this, we leave the gap to block sync and hold only the newest blocks. */
const MAX_FETCHED_BLOCKS = 16;

/**
 * The uncommitted blocks up to a certified one, oldest first, or null unless we hold them all. The host builds on
 * and verifies only children of valid blocks, so those that we never accepted ourselves are vouched for here.
 */
export function ancestorsFor(state: State, qc: QC): readonly HeldBlock[] | null {
  const branch = state.blocks.branchTo(qc);
  if (branch.type !== 'whole') return null;
  for (const held of branch.blocks) {
    if (held.check !== 'none' && held.check !== 'asked') continue;
    held.check = 'vouched';
    state.out.verifyCertified(held.block, 'ancestors');
  }
  return branch.blocks;
}

export function onVerified(state: State, digest: Digest, verdict: Verdict): void {
  const held = state.blocks.get(digest);
  if (held === undefined || held.check === 'valid') return;
  held.check = verdict;
  state.changed = true;
  if (verdict === 'temporal') state.out.setTimer('reverify', shareOfBaseMs(state, REVERIFY_DELAY), 'vote');
}

export function onReverifyTimer(state: State): void {
  for (const held of state.blocks.all()) if (held.check === 'temporal') held.check = 'none';
  state.changed = true;
}

/** Looks for gaps below the highest QC and below the proposal at hand. The view timer runs on meanwhile. */
export function fetchMissing(state: State): void {
  const gaps = [state.durable.highQC, state.candidate?.held.qc].flatMap((qc) => {
    const branch = qc && state.blocks.branchTo(qc);
    return branch?.type === 'gap' ? [branch.missing] : [];
  });
  if (gaps.length === 0) {
    if (state.fetch === 'waiting') state.out.cancelTimer('fetch');
    state.fetch = 'idle';
  } else if (state.fetch === 'idle') {
    state.fetch = 'waiting';
    state.out.setTimer('fetch', shareOfBaseMs(state, FETCH_GRACE), 'fetch');
  } else if (state.fetch === 'asking') {
    for (const missing of gaps) askFor(state, missing);
  }
}

export function onFetchTimer(state: State): void {
  state.fetch = 'asking';
  state.changed = true;
}

function askFor(state: State, missing: QC): void {
  const { blocks, durable, out, provenHeight } = state;
  const { height } = blocks.committed.header;
  // Peers serve only recent blocks by digest, and block sync serves the rest.
  const finalHeight = durable.highQC.height - (state.rules.chainLength - 1);
  const [peer] = holdersOf(state, durable.highQC);
  if (peer !== undefined && finalHeight > height) out.sync(peer, finalHeight, 'fetch');

  if (provenHeight - height > MAX_FETCHED_BLOCKS && missing.height < provenHeight) {
    const stale = blocks.all().filter(({ header }) => header.height < provenHeight - MAX_FETCHED_BLOCKS);
    forgetThrough(
      state,
      Math.max(0, ...stale.filter(({ view }) => view < state.view - 1).map(({ view }) => view)),
    );
  } else {
    out.fetchBlock(missing.digest, holdersOf(state, missing), missing.round, 'fetch');
  }
}

/** Every honest signer logged the block before voting. Each node starts with another, which spreads the load. */
function holdersOf({ context }: State, qc: QC): number[] {
  const holders = signersOf(qc).filter((signer) => signer !== context.self);
  const first = (context.self + qc.round) % Math.max(holders.length, 1);
  return [...holders.slice(first), ...holders.slice(0, first)];
}

/** Takes a block that was fetched or logged. A quorum or we ourselves have checked its QC. */
export function onKnownBlock(state: State, block: Block): HeldBlock | null {
  const link = linkOf(block.header);
  return link !== null && link.view > state.blocks.committed.view ? learnBlock(state, block, link) : null;
}

/** Block sync or the log has given a later final block. Its proof brings us to a later view too. */
export function onDecided(state: State, tip: Header, { certificate }: FinalityProof): void {
  const link = linkOf(tip);
  invariant(link !== null && isQC(certificate), 'a final block has a view, and its proof a QC');
  moveCommitted(state, link);
  learnQC(state, certificate, null);
}

function shareOfBaseMs({ context }: State, share: number): number {
  return Math.ceil(context.baseTimeoutMs * share);
}
