import { Block, type Digest, type HeaderFields, type Payload } from '@consensus-engines/core';
import { sha256Hex } from '@consensus-engines/crypto';

/** A copy of a block with other fields or transactions. */
export function alter(block: Block, fields: Partial<HeaderFields>, payload: Payload = block.payload): Block {
  return Block.create({ ...block.header, ...fields }, payload);
}

/** Another block that is as valid as this one. */
export function rivalOf(block: Block, builder: number): Block {
  return alter(block, { builder, timeMs: block.header.timeMs + 1 });
}

/** The digest of no block. */
export function phantomOf(digest: Digest | null): Digest {
  return sha256Hex(Buffer.from(`phantom of ${digest}`));
}

/** A copy with one bit changed. */
export function corrupt(bytes: Uint8Array): Uint8Array {
  const copy = Buffer.from(bytes);
  const middle = copy.length >> 1;
  if (copy.length > 0) copy.writeUInt8(copy.readUInt8(middle) ^ 1, middle);
  return copy;
}
