import {
  type Certificate,
  type Epoch,
  type Header,
  Tally,
  type Verified,
  type Vote,
} from '@consensus-engines/core';
import type { Out, VoteKind } from './messages.js';
import { type BlockRef, subjectOf } from './metadata.js';

/** All that is known of one round that is not final. */
export class Round {
  /** The leader's first proposal. */
  proposal: Header | null = null;
  proposalIsInvalid = false;
  /** Our vote for the proposal. */
  ownVote: Vote<VoteKind> | null = null;
  /** Our empty vote or our finalize vote. One field holds either, because we may never sign both. */
  ownOutcome: Vote<VoteKind> | null = null;
  /** A round can have both of these, and later leaders may rely on either. */
  notarization: Certificate<VoteKind> | null = null;
  emptyNotarization: Certificate<VoteKind> | null = null;
  readonly votes: Tally<VoteKind>;
  /** Empty and finalize votes together, so that whoever signs both is caught. */
  readonly outcomes: Tally<VoteKind>;

  constructor(
    readonly number: number,
    epoch: Epoch,
    out: Out,
  ) {
    this.votes = new Tally(epoch, out);
    this.outcomes = new Tally(epoch, out);
  }

  get gaveUp(): boolean {
    return this.ownOutcome?.kind === 'empty-vote';
  }

  tallyOf(kind: VoteKind): Tally<VoteKind> {
    return kind === 'vote' ? this.votes : this.outcomes;
  }

  /** Takes a vote that we have just signed, or found in our own log. */
  addOwn(vote: Vote<VoteKind>): void {
    if (vote.kind === 'vote') this.ownVote = vote;
    else this.ownOutcome = vote;
    this.tallyOf(vote.kind).addVerified(vote as Verified<Vote<VoteKind>>);
  }
}

/** The rounds since the last finalization, and what their certificates add up to. */
export class Rounds {
  /** The last block known to be final. Its body may be yet to come. */
  final: BlockRef;
  /** Null until the epoch has one. */
  finalization: Certificate<VoteKind> | null = null;
  /** The notarized or final block of the highest round, which a leader extends. */
  best: BlockRef;
  /** The certificate of the highest round, which opens the next. */
  highest: Certificate<VoteKind> | null = null;
  readonly #rounds = new Map<number, Round>();

  constructor(
    anchor: Header,
    private readonly epoch: Epoch,
    private readonly out: Out,
  ) {
    this.final = this.best = { round: 0, height: anchor.height, digest: anchor.digest };
  }

  /** Votes held. */
  get size(): number {
    let size = 0;
    for (const { votes, outcomes } of this.#rounds.values()) size += votes.size + outcomes.size;
    return size;
  }

  find(number: number): Round | undefined {
    return this.#rounds.get(number);
  }

  open(number: number): Round {
    let round = this.#rounds.get(number);
    if (round === undefined) this.#rounds.set(number, (round = new Round(number, this.epoch, this.out)));
    return round;
  }

  /** Our empty and finalize votes, oldest round first. */
  ownOutcomes(): Vote<VoteKind>[] {
    const outcomes: Vote<VoteKind>[] = [];
    for (const { ownOutcome } of this.#rounds.values()) if (ownOutcome !== null) outcomes.push(ownOutcome);
    return outcomes.sort((a, b) => a.round - b.round);
  }

  /** Whether a certificate of this kind and round would be news. */
  lacks({ kind, round }: { kind: VoteKind; round: number }): boolean {
    if (round <= this.final.round) return false;
    if (kind === 'vote') return !this.find(round)?.notarization;
    return kind === 'finalize' || !this.find(round)?.emptyNotarization;
  }

  /** Takes a verified certificate that `lacks` asked for. */
  add(certificate: Certificate<VoteKind>): void {
    const { kind, round } = certificate;
    if (round > (this.highest?.round ?? 0)) this.highest = certificate;
    if (kind !== 'empty-vote' && round >= this.best.round) this.best = subjectOf(certificate);

    if (kind === 'vote') this.open(round).notarization = certificate;
    else if (kind === 'empty-vote') this.open(round).emptyNotarization = certificate;
    else {
      this.finalization = certificate;
      this.final = subjectOf(certificate);
      for (const number of this.#rounds.keys()) if (number <= round) this.#rounds.delete(number);
    }
  }

  /** The notarized or final block of a round, if we know of one. */
  certifiedAt(number: number): BlockRef | null {
    if (number === this.final.round) return this.final;
    const notarization = this.find(number)?.notarization;
    return notarization ? subjectOf(notarization) : null;
  }

  /**
   * The highest round that a block of `round` may not skip, for want of an empty notarization.
   * A parent from that round or above leaves no gap. The cost follows the certificates held, not the numbers.
   */
  highestUnskippable(round: number): number {
    let number = round - 1;
    while (this.find(number)?.emptyNotarization) number -= 1;
    return number;
  }
}
