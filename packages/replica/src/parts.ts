/** Encoded bytes in pieces, so that a large block goes to disk from where it lies, without being copied. */
import { type Block, encode, NO_BYTES } from '@consensus-engines/core';

export type Parts = readonly Uint8Array[];

/** Below this, one buffer is cheaper to handle than several. */
const MIN_UNCOPIED_BYTES = 16 * 1024;
/** In MessagePack: the size of an empty byte string, and the type of one with a 4-byte length. */
const EMPTY_BIN_BYTES = 2;
const BIN_32 = 0xc6;

export function sizeOf(parts: Parts): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

export function joinedIfSmall(parts: Parts): Parts {
  const size = sizeOf(parts);
  return size < MIN_UNCOPIED_BYTES ? [Buffer.concat(parts, size)] : parts;
}

/** Decodes as `{ ...fields, block }`. The body comes last, so it can follow the rest as it is. */
export function encodeWithBlock(fields: object, block: Block): Parts {
  const { header, body } = block;
  if (body.length < MIN_UNCOPIED_BYTES) return [encode({ ...fields, block })];
  const rest = encode({ ...fields, block: { header, body: NO_BYTES } });
  const length = Buffer.alloc(5, BIN_32);
  length.writeUInt32BE(body.length, 1);
  return [rest.subarray(0, -EMPTY_BIN_BYTES), length, body];
}
