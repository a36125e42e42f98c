import {
  type Certificate,
  type Epoch,
  type EpochContext,
  type Header,
  type LeaderSchedule,
  roundRobin,
  Tally,
  type Verified,
  type Vote,
  weightedRoundRobin,
} from '@consensus-engines/core';
import type { Out, VoteKind } from './messages.js';
import { type BlockRef, subjectOf } from './metadata.js';
import type { SimplexOptions } from './options.js';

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
    readonly leader: number,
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
  /** Round 0 until the engine starts. A finalization can settle it before we leave it. */
  current: Round;
  enteredAtMs = 0;
  /** The last block known to be final. Its body may be yet to come. */
  final: BlockRef;
  /** Null until the epoch has one. */
  finalization: Certificate<VoteKind> | null = null;
  /** The notarized or final block of the highest round, which a leader extends. */
  best: BlockRef;
  /** The certificate of the highest round, which opens the next. */
  highest: Certificate<VoteKind> | null = null;
  readonly #rounds = new Map<number, Round>();
  readonly #epoch: Epoch;
  readonly #leaders: LeaderSchedule;

  constructor(
    { anchor, epoch, leaders }: EpochContext,
    private readonly options: SimplexOptions,
    private readonly out: Out,
  ) {
    const schedule = options.leaders === 'weighted' ? weightedRoundRobin : roundRobin;
    this.#leaders = leaders ?? schedule(epoch.validators);
    this.#epoch = epoch;
    this.current = new Round(0, 0, epoch, out);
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
    if (round === undefined) {
      round = new Round(number, this.#leaders(0, number), this.#epoch, this.out);
      this.#rounds.set(number, round);
    }
    return round;
  }

  /** A peer's vote can open only a round near the current one. Those that are open keep counting until final. */
  admit(number: number): Round | undefined {
    const isNear = Math.abs(number - this.current.number) <= this.options.roundWindow;
    return isNear && number > this.final.round ? this.open(number) : this.find(number);
  }

  /** The certificate that a round's votes of this kind make, if they do and it is news. */
  assemble(round: Round, kind: VoteKind): Certificate<VoteKind> | null {
    if (!this.lacks({ kind, round: round.number })) return null;
    const certificate = round.tallyOf(kind).certificate();
    return certificate?.kind === kind ? certificate : null;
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

  /** Whether a block of the current round has all the certificates it needs to extend `parentRound`. */
  justifies(parentRound: number): boolean {
    return this.highestUnskippable() <= parentRound && this.certifiedAt(parentRound) !== null;
  }

  /** The notarized or final block of a round, if we know of one. */
  certifiedAt(number: number): BlockRef | null {
    if (number === this.final.round) return this.final;
    const notarization = this.find(number)?.notarization;
    return notarization ? subjectOf(notarization) : null;
  }

  /** The highest past round without an empty notarization. The cost follows the certificates held. */
  highestUnskippable(): number {
    let number = this.current.number - 1;
    while (this.find(number)?.emptyNotarization) number -= 1;
    return number;
  }
}
