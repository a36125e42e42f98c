/**
 * @import { Block, Certificate, Digest, EngineEvent, EngineStatus, EpochContext, Header, Started } from '@consensus-engines/core'
 * @import { Lock, Message, NewRound, Proposal, State } from './messages.js'
 */
import {
  backoffMs,
  FutureBuffer,
  NO_BYTES,
  Outbox,
  statement,
  Tally,
  weightedRoundRobin,
} from '@consensus-engines/core';
import { describe } from './messages.js';

const MAX_EARLY_MESSAGES_PER_SENDER = 12;
const MAX_ROUND_BASE_TIMEOUTS = 64;

export class Lockstep {
  /** @type {Outbox<Message, State>} */
  #out = new Outbox();
  /** @type {FutureBuffer<Message>} */
  #early = new FutureBuffer(MAX_EARLY_MESSAGES_PER_SENDER);
  #context;
  #options;
  #leaders;
  #tip;
  /** @type {Lock | null} The last block that this node sent a commit for, at this height. */
  #lock = null;
  /** @type {Lock | null} The latest lock that it has heard of, at this height. */
  #bestLock = null;
  #round;

  /** @param {EpochContext} context @param {{ backoff: number }} options */
  constructor(context, options) {
    this.#context = context;
    this.#options = options;
    this.#leaders = context.leaders ?? weightedRoundRobin(context.epoch.validators);
    this.#tip = context.anchor;
    this.#round = this.#roundAfter(null);
  }

  get #height() {
    return this.#tip.height + 1;
  }

  /** @param {EngineEvent<Message, State>} event */
  step(event) {
    let round = this.#round;
    this.#handle(event);
    this.#countVotes();
    // The messages that waited for a new round may end it too.
    while (round !== this.#round) {
      round = this.#round;
      for (const { message, from } of this.#early.take(this.#height)) this.#onMessage(message, from);
      this.#countVotes();
    }
    return this.#out.drain();
  }

  /** @returns {EngineStatus} */
  status() {
    const { number, leader, proposal, votes } = this.#round;
    const step =
      /** @type {const} */ (['timeout', 'commit']).find((kind) => this.#round.cast.has(kind)) ?? 'prepare';
    const waitingFor =
      proposal === null && step === 'prepare'
        ? { what: 'proposal', from: [leader] }
        : { what: `${step}s`, from: votes[step].missing() };
    const buffered = Object.values(votes).reduce((sum, { size }) => sum + size, this.#early.size);
    return { height: this.#height, round: number, step, leader, waitingFor: [waitingFor], buffered };
  }

  /** @param {EngineEvent<Message, State>} event */
  #handle(event) {
    switch (event.type) {
      case 'start':
        return this.#onStart(event);
      case 'message':
        return this.#onMessage(event.message, event.from);
      case 'timer':
        return event.name === 'round' ? this.#onTimeout() : this.#lead();
      case 'built':
        return this.#propose(event.block, null);
      case 'verified':
        return event.verdict === 'valid' ? this.#onValid(event.digest) : undefined;
      case 'decided':
        return this.#startHeight(event.tip);
    }
  }

  /**
   * Rule `restart`. The node may have voted in the round that it crashed in, so it sits that one out.
   * @param {Started<State>} event
   */
  #onStart({ tip, records, blocks }) {
    const state = records.findLast(({ height }) => height === tip.height + 1);
    if (state === undefined) return this.#startHeight(tip);
    const block = blocks.find(({ digest }) => digest === state.lock?.digest);
    this.#tip = tip;
    this.#lock = this.#bestLock = state.lock && block ? { certificate: state.lock, block } : null;
    this.#round = { ...this.#roundAfter(state.timeouts), sitsOut: true };
    this.#onTimeout();
  }

  /** @param {Message} message @param {number} from */
  #onMessage(message, from) {
    const { height, round } = describe(message);
    if (height < this.#height) return;
    if (height > this.#height) {
      // Rule `catch-up`. The host fetches the missing blocks, and answers with `decided`.
      this.#out.sync(from, height - 1, 'catch-up');
      return this.#early.add(from, height, message);
    }
    if (message.kind === 'new-round') return this.#onNewRound(message, from);
    if (round < this.#round.number) return;
    if (round > this.#round.number) return this.#early.add(from, height, message);
    if (message.kind === 'proposal') return this.#onProposal(message, from);
    this.#round.votes[message.vote.kind].add(message.vote, from);
  }

  /** Rule `propose`: the best lock's block, or else a new one. */
  #lead() {
    if (this.#bestLock !== null) return this.#propose(this.#bestLock.block, this.#bestLock.certificate);
    const empty = this.#round.number === 0 ? 'idle' : 'now';
    this.#out.build({ parent: this.#tip, metadata: NO_BYTES, empty }, 'propose');
  }

  /** @param {Block} block @param {Certificate<'prepare'> | null} prepared */
  #propose(block, prepared) {
    const vote = this.#context.sign(statement('proposal', this.#height, this.#round.number, block.digest));
    /** @type {Proposal} */
    const proposal = { kind: 'proposal', vote, block, prepared };
    this.#out.broadcast(proposal, 'propose');
    this.#accept(proposal);
  }

  /** @param {Proposal} proposal @param {number} from */
  #onProposal(proposal, from) {
    const { vote, block, prepared } = proposal;
    const { leader, sitsOut } = this.#round;
    if (from !== leader || sitsOut || this.#round.proposal !== null) return;
    const isSound =
      vote.signer === leader &&
      vote.digest === block.digest &&
      this.#context.epoch.verifyVote(vote) &&
      (prepared === null ? block.header.builder === leader : this.#isPrepared(block, prepared));
    if (!isSound) return this.#out.reject(from, 'a proposal with a bad signature, builder or certificate');
    if (block.header.parent === this.#tip.digest && block.header.metadata.length === 0)
      this.#accept(proposal);
  }

  /** @param {Proposal} proposal */
  #accept(proposal) {
    this.#round.proposal = proposal;
    if (proposal.prepared === null) this.#out.verify(proposal.block, 'prepare');
    else this.#out.verifyCertified(proposal.block, 'prepare');
  }

  /**
   * Rule `prepare`.
   * @param {Digest} digest
   */
  #onValid(digest) {
    const { proposal } = this.#round;
    if (proposal?.block.digest !== digest || this.#round.cast.has('prepare')) return;
    // The locked block may be decided elsewhere. Only a quorum in a later round shows that it is not.
    const lock = this.#lock?.certificate;
    const lockAllows = !lock || lock.digest === digest || (proposal.prepared?.round ?? -1) > lock.round;
    if (lockAllows) this.#cast('prepare', digest);
    else this.#out.note('lock', 'the lock refuses a rival block', 'prepare');
  }

  /** Rules `commit`, `decide` and `new-round`: what a quorum of each kind of vote leads to. */
  #countVotes() {
    const { proposal, votes } = this.#round;
    if (proposal !== null) {
      const { block } = proposal;
      const prepares = votes.prepare.certificate();
      if (prepares?.digest === block.digest && !this.#round.cast.has('commit')) {
        this.#lock = this.#bestLock = { certificate: { ...prepares, kind: 'prepare' }, block };
        this.#out.keep(block, this.#height);
        this.#persist();
        this.#cast('commit', block.digest);
      }
      const commits = votes.commit.certificate();
      if (commits?.digest === block.digest) {
        this.#out.finalize([block], { headers: [], certificate: commits }, 'decide');
        return this.#startHeight(block.header);
      }
    }
    const timeouts = votes.timeout.certificate();
    if (timeouts !== null) this.#changeRound({ ...timeouts, kind: 'timeout' });
  }

  /** Rule `timeout`. It repeats until the round ends, as any message may be lost. */
  #onTimeout() {
    this.#announceRound();
    this.#cast('timeout', null);
    this.#out.setTimer('round', this.#context.baseTimeoutMs, 'timeout');
  }

  /** @param {NewRound} message @param {number} from */
  #onNewRound({ timeouts, lock }, from) {
    if (lock !== null && lock.certificate.round > (this.#bestLock?.certificate.round ?? -1)) {
      if (!this.#isPrepared(lock.block, lock.certificate)) return this.#out.reject(from, 'a false lock');
      this.#bestLock = lock;
    }
    if (timeouts.round < this.#round.number) return;
    if (this.#context.epoch.verifyCertificate(timeouts)) this.#changeRound(timeouts);
    else this.#out.reject(from, 'a false certificate of timeouts');
  }

  /** @param {Header} tip */
  #startHeight(tip) {
    this.#tip = tip;
    this.#lock = this.#bestLock = null;
    this.#enterRound(null);
    this.#out.prune(this.#height);
    this.#out.setTimerAfterIdle('round', this.#context.baseTimeoutMs, 'timeout');
    if (this.#round.leader === this.#context.self) this.#lead();
  }

  /**
   * Rule `new-round`.
   * @param {Certificate<'timeout'>} timeouts
   */
  #changeRound(timeouts) {
    this.#out.leaderFailed(this.#round.leader, 'timeout', 'new-round');
    this.#enterRound(timeouts);
    this.#announceRound();
    const { baseTimeoutMs, self } = this.#context;
    const { number, leader } = this.#round;
    const capMs = MAX_ROUND_BASE_TIMEOUTS * baseTimeoutMs;
    const lengthMs = backoffMs(baseTimeoutMs, number, this.#options.backoff, capMs);
    this.#out.setTimer('round', lengthMs, 'timeout');
    // A leader that missed one honest node's lock could be refused, so it waits to hear of them all.
    if (leader === self) this.#out.setTimer('lead', Math.ceil(lengthMs / 4), 'propose');
  }

  /** @param {Certificate<'timeout'> | null} timeouts */
  #enterRound(timeouts) {
    this.#round = this.#roundAfter(timeouts);
    this.#out.cancelBuild();
    this.#out.cancelTimer('lead');
    this.#persist();
  }

  /**
   * All that is forgotten when a round ends.
   * @param {Certificate<'timeout'> | null} timeouts
   */
  #roundAfter(timeouts) {
    const number = timeouts === null ? 0 : timeouts.round + 1;
    const tally = () => new Tally(this.#context.epoch, this.#out);
    return {
      number,
      timeouts,
      leader: this.#leaders(this.#height, number, this.#tip),
      proposal: /** @type {Proposal | null} */ (null),
      votes: { prepare: tally(), commit: tally(), timeout: tally() },
      /** The kinds of vote that this node has cast. */
      cast: new Set(),
      sitsOut: false,
    };
  }

  #announceRound() {
    const { timeouts } = this.#round;
    if (timeouts !== null)
      this.#out.broadcast({ kind: 'new-round', timeouts, lock: this.#lock }, 'new-round');
  }

  #persist() {
    const state = {
      height: this.#height,
      timeouts: this.#round.timeouts,
      lock: this.#lock?.certificate ?? null,
    };
    this.#out.persist(state, 'state');
  }

  /** @param {'prepare' | 'commit' | 'timeout'} kind @param {Digest | null} digest */
  #cast(kind, digest) {
    const vote = this.#context.sign(statement(kind, this.#height, this.#round.number, digest));
    this.#out.broadcast({ kind: 'vote', vote }, kind);
    this.#round.votes[kind].addVerified(vote);
    this.#round.cast.add(kind);
  }

  /** @param {Block} block @param {Certificate<'prepare'>} certificate */
  #isPrepared(block, certificate) {
    return (
      certificate.height === this.#height &&
      certificate.digest === block.digest &&
      this.#context.epoch.verifyCertificate(certificate)
    );
  }
}
