import { decode, encode, type MessageInfo } from '@consensus-engines/core';
import { conform } from '@consensus-engines/core/internal';
import type { ZodType } from 'zod';
import { type Envelope, envelopeSchema, type Outgoing } from './envelope.js';

/** `consensus` goes first on a link. `gossip` carries users' transactions, and `background` the rest. */
export type Traffic = 'consensus' | 'gossip' | 'background';

/** The kinds of the host's own packets. An engine's go by the kinds that it names. */
export const HOST_MESSAGE_KINDS: readonly string[] = envelopeSchema.options
  .map(({ shape }) => shape.type.value)
  .filter((type) => type !== 'engine');

const TRAFFIC: Partial<Record<Envelope['type'], Traffic>> = {
  engine: 'consensus',
  'fetch-block': 'consensus',
  'fetched-block': 'consensus',
  'fetch-transactions': 'consensus',
  'fetched-transactions': 'consensus',
  'fetch-refused': 'consensus',
  transactions: 'gossip',
  batch: 'gossip',
  'fetched-batch': 'gossip',
};

/**
 * One message between replicas. It is always read back from its bytes, but only once, so a simulator
 * can hand the sender's packet to every receiver.
 */
export class Packet {
  #envelope: Envelope | undefined;
  #engineMessage: { readonly schema: ZodType; readonly value: unknown } | undefined;

  private constructor(
    readonly bytes: Uint8Array,
    /** The engine's kind of message, or the host's, such as `sync-request`. Known to the sender only. */
    readonly kind: string,
    readonly traffic: Traffic,
    /** Set on an engine's message. */
    readonly info: (MessageInfo & { readonly epoch: number }) | null,
  ) {}

  static fromWire(bytes: Uint8Array): Packet {
    return new Packet(bytes, 'unknown', 'background', null);
  }

  static of(envelope: Outgoing, traffic: Traffic = TRAFFIC[envelope.type] ?? 'background'): Packet {
    return new Packet(encode(envelope), envelope.type, traffic, null);
  }

  static ofEngine(epoch: number, message: unknown, info: MessageInfo): Packet {
    return new Packet(encode({ type: 'engine', epoch, message }), info.kind, 'consensus', { epoch, ...info });
  }

  /** Throws `MALFORMED`. */
  open(maxBytes: number): Envelope {
    return (this.#envelope ??= decode(this.bytes, envelopeSchema, maxBytes));
  }

  /** The engine's message in an opened packet. Throws `MALFORMED`. */
  engineMessage<Message>(schema: ZodType<Message>): Message {
    if (this.#engineMessage?.schema !== schema) {
      const message = this.#envelope?.type === 'engine' ? this.#envelope.message : undefined;
      this.#engineMessage = { schema, value: conform(message, schema) };
    }
    return this.#engineMessage.value as Message;
  }
}
