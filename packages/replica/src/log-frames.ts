import { crc32 } from 'node:zlib';
import { asBuffer, ConsensusError } from '@consensus-engines/core';
import { joinedIfSmall, type Parts, sizeOf } from './parts.js';

const MAGIC = 'CEVL';
const LOG_VERSION = 1;
const FILE_HEADER_BYTES = 8;
/** The body's length, the body's checksum, and a checksum of those two. */
const FRAME_HEADER_BYTES = 12;

export function fileHeader(): Uint8Array {
  const header = Buffer.alloc(FILE_HEADER_BYTES, MAGIC);
  header.writeUInt32BE(LOG_VERSION, MAGIC.length);
  return header;
}

/**
 * The records of one write, as one frame. A crash can leave any part of a write, and with a single checksum
 * over it only the last frame can be torn. The header's checksum starts from the frame's offset in the file,
 * so that a copy of a frame inside a transaction is not taken for one.
 */
export function frame(records: readonly Parts[], offset: number): Parts {
  const header = Buffer.allocUnsafe(FRAME_HEADER_BYTES);
  const body = records.flatMap((record) => {
    const length = Buffer.allocUnsafe(4);
    length.writeUInt32BE(sizeOf(record));
    return [length, ...record];
  });
  const parts = joinedIfSmall(body);
  header.writeUInt32BE(sizeOf(parts), 0);
  header.writeUInt32BE(
    parts.reduce((sum, part) => crc32(part, sum), 0),
    4,
  );
  header.writeUInt32BE(crc32(header.subarray(0, 8), offset >>> 0), 8);
  return [header, ...parts];
}

/** The records in a log, without a torn last frame. Throws if anything before that is damaged. */
export function readRecords(content: Uint8Array, fileName: string): Uint8Array[] {
  const file = asBuffer(content);
  if (file.length === 0) return [];
  if (file.length < FILE_HEADER_BYTES || file.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw damaged(fileName, 0);
  const version = file.readUInt32BE(MAGIC.length);
  if (version !== LOG_VERSION) {
    throw new ConsensusError(
      'NEWER_VERSION',
      `${fileName} has format version ${version}, and this release reads version ${LOG_VERSION}. Upgrade to open it.`,
    );
  }

  const records: Uint8Array[] = [];
  for (let offset = FILE_HEADER_BYTES; offset < file.length;) {
    const body = bodyAt(file, offset);
    if (body === null) {
      // The first frame is put in place whole, so it cannot be torn.
      if (offset === FILE_HEADER_BYTES || hasFrameAfter(file, offset)) throw damaged(fileName, offset);
      break;
    }
    for (let at = 0; at < body.length; at += 4 + body.readUInt32BE(at)) {
      records.push(body.subarray(at + 4, at + 4 + body.readUInt32BE(at)));
    }
    offset += FRAME_HEADER_BYTES + body.length;
  }
  return records;
}

function hasHeaderAt(file: Buffer, offset: number): boolean {
  if (offset + FRAME_HEADER_BYTES > file.length) return false;
  return crc32(file.subarray(offset, offset + 8), offset >>> 0) === file.readUInt32BE(offset + 8);
}

function bodyAt(file: Buffer, offset: number): Buffer | null {
  if (offset + FRAME_HEADER_BYTES > file.length) return null;
  const end = offset + FRAME_HEADER_BYTES + file.readUInt32BE(offset);
  if (end > file.length || !hasHeaderAt(file, offset)) return null;
  const body = file.subarray(offset + FRAME_HEADER_BYTES, end);
  return crc32(body) === file.readUInt32BE(offset + 4) ? body : null;
}

/** A later write began only after this one was synced, so a later frame shows that this one was once whole. */
function hasFrameAfter(file: Buffer, offset: number): boolean {
  if (hasHeaderAt(file, offset)) {
    return file.subarray(offset + FRAME_HEADER_BYTES + file.readUInt32BE(offset)).some((byte) => byte !== 0);
  }
  for (let at = offset + 1; at + FRAME_HEADER_BYTES < file.length; at++) {
    if (file.readUInt32BE(at) > 0 && bodyAt(file, at) !== null) return true;
  }
  return false;
}

function damaged(fileName: string, offset: number): ConsensusError {
  return new ConsensusError(
    'LOG_DAMAGED',
    `${fileName} is damaged at byte ${offset}, before its last record, so this node no longer knows what it signed. ` +
      'Move its data folder aside and start it again to sync from its peers; it counts as a faulty node until it has caught up.',
  );
}
