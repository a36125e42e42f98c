import {
  type Effect,
  type Engine,
  type EngineEvent,
  type EngineStatus,
  type EpochContext,
  type FinalityProof,
  FutureBuffer,
  type Header,
  Outbox,
  RateLimit,
  roundRobin,
  weightedRoundRobin,
} from '@consensus-engines/core';
import { Instance, type Setting } from './instance.js';
import type { Decided, Message } from './messages.js';
import type { QbftOptions } from './options.js';
import type { LogRecord } from './records.js';
import { restore } from './restart.js';

/** Messages are held for this many later heights. A node further behind catches up by block sync. */
const MAX_HEIGHTS_AHEAD = 4;
/** A Proposal, a Prepare and a Commit for each of those heights. */
const MAX_EARLY_MESSAGES_PER_SENDER = 3 * MAX_HEIGHTS_AHEAD;

/** Runs one instance after another, and deals with peers that are at other heights. */
export class QbftEngine implements Engine<Message, LogRecord> {
  readonly #out = new Outbox<Message, LogRecord>();
  readonly #early = new FutureBuffer<Message>(MAX_EARLY_MESSAGES_PER_SENDER);
  readonly #setting: Setting;
  readonly #answers: RateLimit;
  #instance: Instance;
  /** Null until this epoch has decided a block. */
  #lastDecided: Decided | null = null;

  constructor(context: EpochContext, options: QbftOptions) {
    const rotation = options.leaders === 'weighted' ? weightedRoundRobin : roundRobin;
    const leaders = context.leaders ?? rotation(context.epoch.validators);
    this.#setting = { context, options, leaders, out: this.#out };
    this.#answers = new RateLimit(context.baseTimeoutMs / 2);
    this.#instance = new Instance(context.anchor, this.#setting);
  }

  step(event: EngineEvent<Message, LogRecord>): readonly Effect<Message, LogRecord>[] {
    this.#handle(event);
    for (let decided; (decided = this.#instance.applyRules());) {
      const proof = { headers: [], certificate: decided.certificate };
      this.#out.finalize([decided.block], proof, 'decide');
      this.#nextInstance(decided.block.header, proof);
    }
    return this.#out.drain();
  }

  status(): EngineStatus {
    const status = this.#instance.status();
    return { ...status, buffered: status.buffered + this.#early.size };
  }

  #handle(event: EngineEvent<Message, LogRecord>): void {
    switch (event.type) {
      case 'start':
        this.#lastDecided = event.proof && decidedFrom(event.proof);
        this.#instance = new Instance(event.tip, this.#setting);
        return this.#instance.resume(restore(event));
      case 'message':
        return this.#onMessage(event.message, event.from, event.nowMs);
      case 'timer':
        return event.name === 'round' ? this.#instance.onTimeout() : this.#instance.onResendTimer();
      case 'built':
        return this.#instance.onBuilt(event.block);
      case 'verified':
        return this.#instance.onVerdict(event.digest, event.verdict);
      case 'fetched':
        return this.#instance.onFetched(event.block);
      case 'decided':
        if (event.tip.height >= this.#instance.height) this.#nextInstance(event.tip, event.proof);
        return;
      case 'transactions':
        return;
    }
  }

  #onMessage(message: Message, from: number, nowMs: number): void {
    const { height } = message.type === 'decided' ? message.certificate : message.vote;
    const current = this.#instance.height;
    if (height === current) return this.#instance.onMessage(message, from);
    if (height > current) {
      this.#out.sync(from, message.type === 'decided' ? height : height - 1, 'catch-up');
      if (height <= current + MAX_HEIGHTS_AHEAD) this.#early.add(from, height, message);
    } else if (message.type === 'round-change') {
      this.#answerLaggard(from, nowMs);
    }
  }

  /** Rule `catch-up`. Those who decided have left the height, so the rest may be too few to change round. */
  #answerLaggard(peer: number, nowMs: number): void {
    const decided = this.#lastDecided;
    if (decided !== null && this.#answers.allows(peer, nowMs)) this.#out.send(peer, decided, 'catch-up');
  }

  #nextInstance(tip: Header, proof: FinalityProof): void {
    this.#out.prune(tip.height + 1);
    this.#lastDecided = decidedFrom(proof);
    this.#instance = new Instance(tip, this.#setting);
    this.#instance.start();
    for (const { message, from } of this.#early.take(tip.height + 1)) this.#instance.onMessage(message, from);
  }
}

function decidedFrom({ certificate }: FinalityProof): Decided {
  return { type: 'decided', certificate: { ...certificate, kind: 'commit' } };
}
