import { asBuffer, type Header, NO_BYTES } from '@consensus-engines/core';
import type { QC } from './messages.js';

const VERSION = 1;
/** Version (1), view (8), the QC's view (8), lengths of its signers (2) and its signature (4). Big-endian. */
const FIXED_BYTES = 23;

/** What HotStuff adds to a header. */
export interface Metadata {
  readonly view: number;
  /** Certifies the parent. Its digest and height come from the header, so it can name no other block. */
  readonly qc: QC;
  /** What adaptive rotations know of the chain so far. Empty under the others. */
  readonly history: Uint8Array;
}

/** A header with its metadata read. */
export interface Link extends Metadata {
  readonly header: Header;
}

export function encodeMetadata({ view, qc, history }: Metadata): Uint8Array {
  const fixed = Buffer.allocUnsafe(FIXED_BYTES);
  fixed.writeUInt8(VERSION, 0);
  fixed.writeBigUInt64BE(BigInt(view), 1);
  fixed.writeBigUInt64BE(BigInt(qc.round), 9);
  fixed.writeUInt16BE(qc.signers.length, 17);
  fixed.writeUInt32BE(qc.signature.length, 19);
  return Buffer.concat([fixed, qc.signers, qc.signature, history]);
}

/** Null if the metadata is not of this layout, or its QC is not from an earlier view. */
export function linkOf(header: Header): Link | null {
  const bytes = asBuffer(header.metadata);
  if (bytes.length < FIXED_BYTES || bytes[0] !== VERSION || header.height === 0) return null;
  const view = Number(bytes.readBigUInt64BE(1));
  const round = Number(bytes.readBigUInt64BE(9));
  const signersEnd = FIXED_BYTES + bytes.readUInt16BE(17);
  const signatureEnd = signersEnd + bytes.readUInt32BE(19);
  if (!Number.isSafeInteger(view) || round >= view || signatureEnd > bytes.length) return null;
  const qc: QC = {
    kind: 'vote',
    height: header.height - 1,
    round,
    digest: header.parent,
    detail: [],
    signers: bytes.subarray(FIXED_BYTES, signersEnd),
    signature: bytes.subarray(signersEnd, signatureEnd),
  };
  return { header, view, qc, history: bytes.subarray(signatureEnd) };
}

/** The epoch's starting block stands in view 0, under the only QC that needs no signature. */
export function anchorLink(anchor: Header): Link {
  const { height, digest } = anchor;
  const qc: QC = {
    kind: 'vote',
    height,
    round: 0,
    digest,
    detail: [],
    signers: NO_BYTES,
    signature: NO_BYTES,
  };
  return { header: anchor, view: 0, qc, history: NO_BYTES };
}
