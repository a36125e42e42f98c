import { type Certificate, type EpochContext, RateLimit, type Vote } from '@consensus-engines/core';
import type { Out, Request, VoteKind } from './messages.js';
import type { Rounds } from './rounds.js';

/** The most rounds that one request is answered for, counted from its highest. */
const MAX_ROUNDS_PER_REQUEST = 64;
/** One finalization settles every earlier round, so only the newest finalize votes are worth resending. */
const MAX_RESENT_FINALIZE_VOTES = 8;

/** Makes up for lost messages. It has no key, so it can only ever repeat what was signed and logged. */
export class Recovery {
  /** How long a request waits for its answer before the next peer is asked. */
  readonly #retryMs: number;
  readonly #answeredRequests: RateLimit;
  readonly #answeredStragglers: RateLimit;
  #resendArmed = false;
  /** The round that the open request serves, and who has it. */
  #asked: { readonly round: number; readonly peer: number; overdue: boolean } | null = null;

  constructor(
    private readonly context: EpochContext,
    private readonly rounds: Rounds,
    private readonly out: Out,
  ) {
    this.#retryMs = Math.ceil(context.baseTimeoutMs / 4);
    this.#answeredRequests = new RateLimit(this.#retryMs / 2);
    this.#answeredStragglers = new RateLimit(this.#retryMs);
  }

  /** Keeps the resend timer running while, and only while, a vote of ours has not had its effect. */
  scheduleResend(afterMs: number): void {
    const { current, best, final } = this.rounds;
    const isNeeded = current.gaveUp || best.round > final.round;
    if (isNeeded === this.#resendArmed) return;
    this.#resendArmed = isNeeded;
    if (isNeeded) this.out.setTimer('resend', afterMs, 'resend');
    else this.out.cancelTimer('resend');
  }

  /** `resend`: repeats our open finalize votes and, if we gave up, that vote and what opened the round. */
  resend(): void {
    const { current, highest } = this.rounds;
    this.#resendArmed = false;
    const votes = this.rounds
      .ownOutcomes()
      .filter(({ kind }) => kind === 'finalize')
      .slice(-MAX_RESENT_FINALIZE_VOTES);
    if (current.gaveUp && current.ownOutcome !== null) {
      if (highest !== null) this.out.broadcast({ type: 'certificate', certificate: highest }, 'resend');
      votes.push(current.ownOutcome);
    }
    for (const vote of votes) this.out.broadcast({ type: 'vote', vote }, 'resend');
  }

  /** `request`: asks for what the round lacks to extend `parentRound`, from its leader and then each peer in turn. */
  request(parentRound: number): void {
    const { self, epoch } = this.context;
    const { number: round, leader } = this.rounds.current;
    const earlier = this.#asked?.round === round ? this.#asked : null;
    if (earlier !== null && !earlier.overdue) return;
    let peer = earlier === null ? leader : (earlier.peer + 1) % epoch.validators.size;
    if (peer === self) peer = (peer + 1) % epoch.validators.size;
    this.#asked = { round, peer, overdue: false };
    const toRound = Math.max(parentRound, this.rounds.highestUnskippable());
    this.out.send(peer, { type: 'request', fromRound: parentRound, toRound }, 'request');
    this.out.setTimer('request', this.#retryMs, 'request');
  }

  onRequestOverdue(): void {
    if (this.#asked !== null) this.#asked.overdue = true;
  }

  /** `answer`: sends the certificates asked for. Our finalization stands in for those that it settled. */
  answerRequest(peer: number, { fromRound, toRound }: Request, nowMs: number): void {
    if (!this.#answeredRequests.allows(peer, nowMs)) return;
    if (fromRound <= this.rounds.final.round) this.#answer(peer, this.rounds.finalization);
    const lowest = Math.max(fromRound, toRound - MAX_ROUNDS_PER_REQUEST + 1);
    for (let number = toRound; number >= lowest; number--) {
      const round = this.rounds.find(number);
      this.#answer(peer, round?.notarization);
      this.#answer(peer, round?.emptyNotarization);
    }
  }

  /** `answer`: shows the way on to a peer that gave up on a round that is over. */
  answerEmptyVote({ signer: peer, round }: Vote, nowMs: number): void {
    const { current, enteredAtMs, finalization, highest } = this.rounds;
    // The last votes of a round that has just ended are merely late, and their signers need no help.
    const justEnded = round === current.number - 1 && nowMs - enteredAtMs < this.context.baseTimeoutMs / 2;
    if (round >= current.number || justEnded || !this.#answeredStragglers.allows(peer, nowMs)) return;
    this.#answer(peer, finalization);
    if (highest?.round !== finalization?.round) this.#answer(peer, highest);
  }

  #answer(peer: number, certificate: Certificate<VoteKind> | null | undefined): void {
    if (certificate) this.out.send(peer, { type: 'certificate', certificate }, 'answer');
  }
}
