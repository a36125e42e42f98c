import type {
  Block,
  Digest,
  Effect,
  EngineDefinition,
  EngineEvent,
  EpochContext,
  Statement,
  Vote,
} from '@consensus-engines/core';
import type { EngineTesting, Forger } from '@consensus-engines/core/testing';
import type { Signer } from '@consensus-engines/crypto';
import type { Random } from '../random.js';

const REMEMBERED_BLOCKS = 64;
const TIMER_PREFIX = 'byzantine/';
/** The rule label of every effect that a strategy made. */
const RULE = 'byzantine';

export type AnyEffect = Effect<unknown, unknown>;
export type AnyEvent = EngineEvent<unknown, unknown>;

/** A message that the honest engine wants to send. */
export interface Outgoing {
  readonly message: unknown;
  readonly to: readonly number[];
  /** Our own signature in it, if it has one. */
  readonly vote: Vote | null;
  /** The block, if this is our own proposal. */
  readonly proposal: Block | null;
  readonly changesRound: boolean;
}

/** One strategy's conduct for one epoch. */
export interface Tactic {
  /** Sees each event first, and returns what the honest engine gets instead, if anything. */
  onEvent?(event: AnyEvent): AnyEvent | null;
  /** Takes the place of sending. */
  onSend?(outgoing: Outgoing): void;
}

/** What outlasts an epoch. */
export interface Plot {
  readonly definition: EngineDefinition;
  readonly testing: EngineTesting;
  readonly key: Signer;
  readonly random: Random;
  /** Messages sent and received, oldest first, for a strategy that wants them. */
  readonly archive: unknown[];
  /** Called whenever the node departs from the protocol. */
  readonly acted: () => void;
}

/** The tools that strategies share: a key free of the signing guard, recent blocks, and a way to add effects. */
export class Traitor implements Forger {
  readonly epoch: Forger['epoch'];
  readonly self: number;
  readonly others: readonly number[];
  readonly random: Random;
  readonly #blocks = new Map<Digest, Block>();
  readonly #timers = new Map<string, () => void>();
  #timersSet = 0;
  #effects: AnyEffect[] = [];

  constructor(
    readonly plot: Plot,
    readonly context: EpochContext,
  ) {
    this.epoch = context.epoch;
    this.self = context.self;
    this.others = context.epoch.validators.indexes.filter((index) => index !== context.self);
    this.random = plot.random;
  }

  sign<Kind extends string>(statement: Statement<Kind>): Vote<Kind> {
    return this.epoch.signUnguarded(statement, this.self, this.plot.key);
  }

  /** The same message around another statement, correctly signed. */
  resign(message: unknown, statement: Statement): unknown {
    return this.plot.testing.withVote(message, this.sign(statement));
  }

  /** The same proposal for another block, which the host keeps so that peers can fetch it. */
  repropose({ message, vote }: Outgoing, block: Block): unknown {
    const retention = (vote && this.plot.definition.slotOf(vote)?.index) ?? block.height;
    this.remember(block);
    this.emit({ type: 'keep', block, retention, rule: RULE });
    return this.plot.testing.repropose(message, block, this);
  }

  verify(block: Block): void {
    this.emit({ type: 'verify', block, certified: true, rule: RULE });
  }

  /** Sends what the honest engine asked for. */
  send(to: readonly number[], message: unknown): void {
    if (to.length > 0) this.emit({ type: 'send', to, message, rule: RULE });
  }

  /** Sends what it did not ask for. */
  lie(to: readonly number[], message: unknown): void {
    if (to.length > 0) this.plot.acted();
    this.send(to, message);
  }

  after(afterMs: number, fire: () => void): void {
    const name = `${TIMER_PREFIX}${this.#timersSet++}`;
    this.#timers.set(name, fire);
    this.emit({ type: 'setTimer', name, afterMs: Math.ceil(afterMs), afterIdle: false, rule: RULE });
  }

  /** False if the timer is the honest engine's. */
  ring(name: string): boolean {
    this.#timers.get(name)?.();
    return this.#timers.delete(name);
  }

  remember(block: Block): void {
    this.#blocks.set(block.digest, block);
    for (const oldest of this.#blocks.keys()) {
      if (this.#blocks.size <= REMEMBERED_BLOCKS) break;
      this.#blocks.delete(oldest);
    }
  }

  block(digest: Digest): Block | undefined {
    return this.#blocks.get(digest);
  }

  inspect(to: readonly number[] | 'all', message: unknown): Outgoing {
    const { proposes, changesRound = false } = this.plot.definition.describe(message);
    const signed = this.plot.testing.voteOf(message);
    const vote = signed?.signer === this.self ? signed : null;
    return {
      message,
      to: to === 'all' ? this.others : to.filter((index) => index !== this.self),
      vote,
      proposal: (vote && proposes !== undefined ? this.block(proposes) : null) ?? null,
      changesRound,
    };
  }

  emit(effect: AnyEffect): void {
    this.#effects.push(effect);
  }

  drain(): AnyEffect[] {
    const effects = this.#effects;
    this.#effects = [];
    return effects;
  }
}
