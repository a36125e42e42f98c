import {
  type Certificate,
  type Effect,
  type Engine,
  type EngineEvent,
  type EngineStatus,
  type EpochContext,
  FutureBuffer,
  type Header,
  Outbox,
  RateLimit,
  type Started,
} from '@consensus-engines/core';
import {
  abandonRound,
  applyRules,
  onBuilt,
  onTimeoutPrecommit,
  onTimeoutPrevote,
  onTimeoutPropose,
  runRound,
  startRound,
} from './algorithm.js';
import { resend, resendIntervalMs } from './gossip.js';
import { describe, type Message } from './messages.js';
import { type TendermintOptions, untilDueMs } from './options.js';
import { proposersAfter } from './proposers.js';
import type { LogRecord } from './records.js';
import { State } from './state.js';
import { statusOf } from './status.js';

/** Messages are held for this many later heights. A node further behind catches up by block sync. */
const MAX_HEIGHTS_AHEAD = 4;
/** A proposal and two votes for each of those heights. */
const MAX_EARLY_MESSAGES_PER_SENDER = 3 * MAX_HEIGHTS_AHEAD;

/** Feeds events to the height being decided, and moves from each height to the next. */
export class TendermintEngine implements Engine<Message, LogRecord> {
  readonly #context: EpochContext;
  readonly #options: TendermintOptions;
  readonly #out = new Outbox<Message, LogRecord>();
  readonly #early = new FutureBuffer<Message>(MAX_EARLY_MESSAGES_PER_SENDER);
  readonly #answers: RateLimit;
  #state: State;
  /** Null until this epoch has decided a block. */
  #lastCommit: Certificate | null = null;

  constructor(context: EpochContext, options: TendermintOptions) {
    this.#context = context;
    this.#options = options;
    this.#answers = new RateLimit(context.baseTimeoutMs / 2);
    this.#state = this.#stateAfter(context.anchor);
  }

  step(event: EngineEvent<Message, LogRecord>): readonly Effect<Message, LogRecord>[] {
    this.#handle(event);
    for (let decision; (decision = applyRules(this.#state, event.wallMs));) {
      const { block, commit } = decision;
      this.#out.finalize([block], { headers: [], certificate: commit }, 'L49');
      this.#nextHeight(block.header, commit, event.wallMs);
    }
    return this.#out.drain();
  }

  status(): EngineStatus {
    return statusOf(this.#state, this.#early.size);
  }

  #handle(event: EngineEvent<Message, LogRecord>): void {
    switch (event.type) {
      case 'start':
        return this.#onStart(event, event.wallMs);
      case 'message':
        return this.#onMessage(event.message, event.from, event.nowMs);
      case 'timer':
        return this.#onTimer(event.name, event.wallMs);
      case 'built':
        return onBuilt(this.#state, event.block);
      case 'verified':
        return this.#state.blocks.addVerdict(event.digest, event.verdict);
      case 'fetched':
        return this.#state.blocks.addFetched(event.block);
      case 'decided':
        // An external commit acts as L49, in any step.
        if (event.tip.height < this.#state.height.number) return;
        return this.#nextHeight(event.tip, event.proof.certificate, event.wallMs);
      case 'transactions':
        return;
    }
  }

  /** L10, unless the log shows that the height had begun. */
  #onStart(started: Started<LogRecord>, wallMs: number): void {
    this.#state = this.#stateAfter(started.tip);
    this.#lastCommit = started.proof?.certificate ?? null;
    if (!this.#state.restore(started)) return this.#startWhenDue(wallMs);
    resend(this.#state);
    runRound(this.#state, wallMs);
  }

  #onMessage(message: Message, from: number, nowMs: number): void {
    const { height } = describe(message);
    const current = this.#state.height.number;
    if (height === current) return this.#store(message, from);
    if (height > current) {
      this.#out.sync(from, message.type === 'commit' ? height : height - 1, 'catch-up');
      if (height <= current + MAX_HEIGHTS_AHEAD) this.#early.add(from, height, message);
    } else if (message.type === 'status' && this.#lastCommit !== null && this.#answers.allows(from, nowMs)) {
      // It decides the peer's height, or else shows the peer that it must sync.
      const certificate = { ...this.#lastCommit, kind: 'precommit' } as const;
      this.#out.send(from, { type: 'commit', certificate }, 'catch-up');
    }
  }

  #store(message: Message, from: number): void {
    const { log } = this.#state;
    switch (message.type) {
      case 'proposal':
        return log.addProposal(message, from);
      case 'vote':
        return log.addVote(message.vote, from);
      case 'polka':
        return log.addPolka(message.certificate, from);
      case 'commit':
        return log.addCommit(message.certificate, from);
      case 'round-proof':
        return log.addRoundProof(message, from);
      case 'status':
        return;
    }
  }

  #onTimer(name: string, wallMs: number): void {
    const state = this.#state;
    switch (name) {
      case 'new-height':
        if (state.step === 'new-height') startRound(state, null, wallMs);
        return;
      case 'propose':
        return onTimeoutPropose(state);
      case 'prevote':
        return onTimeoutPrevote(state);
      case 'precommit':
        return onTimeoutPrecommit(state, wallMs);
      case 'resend':
        resend(state);
        return this.#out.setTimer(
          name,
          resendIntervalMs(this.#context.baseTimeoutMs, state.resends++),
          'resend',
        );
    }
  }

  /** L52-54. */
  #nextHeight(tip: Header, commit: Certificate, wallMs: number): void {
    abandonRound(this.#state);
    this.#out.prune(tip.height + 1);
    this.#lastCommit = commit;
    this.#state = this.#stateAfter(tip);
    this.#startWhenDue(wallMs);
    for (const { message, from } of this.#early.take(tip.height + 1)) this.#store(message, from);
  }

  #startWhenDue(wallMs: number): void {
    const waitMs = untilDueMs(this.#state.height.parent.timeMs, this.#options.blockTimeMs, wallMs);
    if (waitMs === 0) return startRound(this.#state, null, wallMs);
    this.#out.cancelTimer('resend');
    this.#out.setTimer('new-height', waitMs, 'block-time');
  }

  #stateAfter(parent: Header): State {
    const [context, options] = [this.#context, this.#options];
    const proposers = proposersAfter(parent, context, options);
    return new State({ number: parent.height + 1, parent, proposers, context, options, out: this.#out });
  }
}
