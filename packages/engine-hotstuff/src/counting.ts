/** Where votes go, and how they become a QC. */
import { type Certificate, Tally, type Verified, type Vote } from '@consensus-engines/core';
import { checkLock } from './evidence.js';
import { gather, sendVoteUp } from './kauri/routing.js';
import { learnQC } from './learning.js';
import { isQC, type QC } from './messages.js';
import type { Link } from './metadata.js';
import { startViewTimer, VIEW_WINDOW } from './pacemaker.js';
import type { State } from './state.js';

/**
 * The textbook sends votes to the next leader alone. If that one is down, the block before it is lost as well,
 * and with one of four down no three-chain ever forms. So the block's own leader collects them too.
 */
export function sendVote(state: State, signed: Verified<Vote<'vote'>>, block: Link, rule: string): void {
  const { self } = state.context;
  const leader = block.header.builder;
  const next = state.leaders.after(block);
  const isRelayed = state.options.relay && leader !== next;
  // Without a relayed QC we stay in this view until the next proposal, whose leader may idle first.
  if (!isRelayed) startViewTimer(state);

  if (state.gathering?.covers(signed)) return onGathered(state, sendVoteUp(state, signed));
  const collectors = isRelayed ? [leader, next] : [next];
  const others = collectors.filter((collector) => collector !== self);
  if (others.length > 0) state.out.send(others, { type: 'vote', signed }, rule);
  if (!collectors.includes(self)) return;
  const tally = tallyFor(state, signed.round);
  if (tally?.addVerified(signed)) onGathered(state, tally.certificate());
}

/** A vote may come before its block. Its signature is checked once it would complete a quorum. */
export function onVote(state: State, from: number, signed: Vote<'vote'>): void {
  const tally = tallyFor(state, signed.round);
  if (!tally?.add(signed, from)) return;
  checkLock(state, signed);
  onGathered(state, gather(state, from, signed) ?? tally.certificate());
}

export function onAggregate(state: State, from: number, votes: Certificate<'vote'>): void {
  if (votes.round > state.durable.highQC.round) onGathered(state, gather(state, from, votes));
}

/** Null where votes could not raise our highest QC, or are too far from our view to be kept. */
function tallyFor(state: State, view: number): Tally<'vote'> | null {
  if (view <= state.durable.highQC.round || Math.abs(view - state.view) > VIEW_WINDOW) return null;
  const tally = state.votes.get(view) ?? new Tally<'vote'>(state.context.epoch, state.out);
  state.votes.set(view, tally);
  return tally;
}

function onGathered(state: State, certificate: Certificate<'vote'> | null): void {
  if (certificate === null || !isQC(certificate)) return;
  const recipients = relayRecipients(state, certificate);
  learnQC(state, certificate, recipients === null ? state.context.self : null);
  if (recipients !== null) state.out.send(recipients, { type: 'sync-info', ...state.syncInfo }, 'relay');
}

/** Everyone, if the QC is for our own block. The next leader comes first, as under Kauri it waits for this. */
function relayRecipients(state: State, qc: QC): number[] | null {
  const { self, epoch } = state.context;
  const block = state.blocks.get(qc.digest);
  if (!state.options.relay || block?.header.builder !== self) return null;
  const next = state.leaders.after(block);
  // Our own next proposal will carry the QC.
  if (next === self) return null;
  return [next, ...epoch.validators.indexes.filter((index) => index !== next && index !== self)];
}
