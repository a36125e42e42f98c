import { sha256Hex } from '@consensus-engines/crypto';
import { z } from 'zod';
import {
  boundedBytesSchema,
  bytesSchema,
  countSchema,
  type Digest,
  digestSchema,
  writeInt64,
} from './bytes.js';
import { Payload } from './payload.js';

export const MAX_METADATA_BYTES = 256 * 1024;
export const MAX_EXTENSION_BYTES = 64 * 1024;
const HEADER_VERSION = 1;
const FIXED_HEADER_BYTES = 1 + 5 * 8 + 2 * 32 + 2 * 4;

export interface HeaderFields {
  readonly epoch: number;
  readonly height: number;
  readonly parent: Digest;
  /** The builder's wall clock, and never before the parent's. */
  readonly timeMs: number;
  /** The validator that built the block, which need not be the one that proposes it now. */
  readonly builder: number;
  readonly txRoot: Digest;
  readonly txCount: number;
  /** The engine's own, such as a round, a certificate or a blacklist. */
  readonly metadata: Uint8Array;
  /** The application's own, such as an execution plan. */
  readonly extension: Uint8Array;
}

/** A block's identity. It holds no round of proposal and no certificate, so re-proposing keeps the digest. */
export class Header implements HeaderFields {
  readonly epoch: number;
  readonly height: number;
  readonly parent: Digest;
  readonly timeMs: number;
  readonly builder: number;
  readonly txRoot: Digest;
  readonly txCount: number;
  readonly metadata: Uint8Array;
  readonly extension: Uint8Array;
  #digest: Digest | undefined;

  constructor(fields: HeaderFields) {
    this.epoch = fields.epoch;
    this.height = fields.height;
    this.parent = fields.parent;
    this.timeMs = fields.timeMs;
    this.builder = fields.builder;
    this.txRoot = fields.txRoot;
    this.txCount = fields.txCount;
    this.metadata = fields.metadata;
    this.extension = fields.extension;
  }

  get digest(): Digest {
    return (this.#digest ??= sha256Hex(hashedBytes(this)));
  }
}

function hashedBytes(header: HeaderFields): Uint8Array {
  const bytes = Buffer.allocUnsafe(FIXED_HEADER_BYTES + header.metadata.length + header.extension.length);
  let at = bytes.writeUInt8(HEADER_VERSION);
  for (const value of [header.epoch, header.height, header.timeMs, header.builder, header.txCount]) {
    at = writeInt64(bytes, value, at);
  }
  at += bytes.write(header.parent, at, 'hex');
  at += bytes.write(header.txRoot, at, 'hex');
  for (const field of [header.metadata, header.extension]) {
    at = bytes.writeUInt32BE(field.length, at);
    bytes.set(field, at);
    at += field.length;
  }
  return bytes;
}

/** A header and the transactions that it names. No block exists whose body differs from its header. */
export class Block {
  readonly header: Header;
  /** The payload's bytes. */
  readonly body: Uint8Array;
  readonly #payload: Payload;

  private constructor(header: Header, payload: Payload) {
    this.header = header;
    this.body = payload.bytes;
    this.#payload = payload;
  }

  static create(fields: Omit<HeaderFields, 'txRoot' | 'txCount'>, payload: Payload): Block {
    return new Block(new Header({ ...fields, txRoot: payload.root, txCount: payload.count }), payload);
  }

  /** Null if the header names other transactions. */
  static assemble(header: Header, payload: Payload): Block | null {
    const matches = header.txCount === payload.count && header.txRoot === payload.root;
    return matches ? new Block(header, payload) : null;
  }

  get payload(): Payload {
    return this.#payload;
  }

  get digest(): Digest {
    return this.header.digest;
  }

  get height(): number {
    return this.header.height;
  }
}

export const headerSchema: z.ZodType<Header> = z
  .object({
    epoch: countSchema,
    height: countSchema,
    parent: digestSchema,
    timeMs: countSchema,
    builder: countSchema,
    txRoot: digestSchema,
    txCount: countSchema,
    metadata: boundedBytesSchema(MAX_METADATA_BYTES),
    extension: boundedBytesSchema(MAX_EXTENSION_BYTES),
  })
  .transform((fields) => new Header(fields));

export const payloadSchema: z.ZodType<Payload> = bytesSchema.transform((bytes, context) => {
  try {
    return Payload.parse(bytes);
  } catch (error) {
    context.addIssue(error instanceof Error ? error.message : 'not a payload');
    return z.NEVER;
  }
});

/** A relay that swaps the body makes the message undecodable, and so cannot discredit the signed digest. */
export const blockSchema: z.ZodType<Block> = z
  .object({ header: headerSchema, body: payloadSchema })
  .transform(({ header, body }, context) => {
    const block = Block.assemble(header, body);
    if (block === null) context.addIssue('the body does not match the header');
    return block ?? z.NEVER;
  });
