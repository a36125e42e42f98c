import { asBuffer, type Digest, type Header, invariant, type Statement } from '@consensus-engines/core';

const VERSION = 1;
const METADATA_BYTES = 17;

/** What Simplex adds to a header. The rounds between these two are the ones that the block skips. */
export interface Metadata {
  readonly round: number;
  /** 0 for the block that the epoch starts from. */
  readonly parentRound: number;
}

/** Names a block that we need not hold. */
export interface BlockRef {
  readonly round: number;
  readonly height: number;
  readonly digest: Digest;
}

/** A version byte, then the round and the parent's round as big-endian 64-bit integers. */
export function encodeMetadata({ round, parentRound }: Metadata): Uint8Array {
  const bytes = Buffer.allocUnsafe(METADATA_BYTES);
  bytes.writeUInt8(VERSION);
  bytes.writeBigUInt64BE(BigInt(round), 1);
  bytes.writeBigUInt64BE(BigInt(parentRound), 9);
  return bytes;
}

/** Null unless the header has Simplex metadata whose parent comes from an earlier round. */
export function metadataOf({ metadata }: Header): Metadata | null {
  if (metadata.length !== METADATA_BYTES || metadata[0] !== VERSION) return null;
  const bytes = asBuffer(metadata);
  const round = Number(bytes.readBigUInt64BE(1));
  const parentRound = Number(bytes.readBigUInt64BE(9));
  return parentRound < round && Number.isSafeInteger(round) ? { round, parentRound } : null;
}

/** The block that a notarization or a finalization is for. */
export function subjectOf({ round, height, digest }: Statement): BlockRef {
  invariant(digest !== null, 'only empty votes name no block');
  return { round, height, digest };
}
