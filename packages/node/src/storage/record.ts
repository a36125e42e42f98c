// A record is a 16-byte head and a body. The head holds, big-endian: the magic number, the body's length,
// the body's CRC-32, and the CRC-32 of those 12 bytes.
import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { sizeOf } from '@consensus-engines/replica/internal';

export const HEAD_BYTES = 16;
const MAGIC = Buffer.from('BLK1');
/** One read covers the heads of many small blocks. */
const SCAN_WINDOW_BYTES = 64 * 1024;

export function recordOf(body: readonly Uint8Array[]): Uint8Array[] {
  const head = Buffer.allocUnsafe(HEAD_BYTES);
  MAGIC.copy(head);
  head.writeUInt32BE(sizeOf(body), 4);
  head.writeUInt32BE(
    body.reduce((sum, part) => crc32(part, sum), 0),
    8,
  );
  head.writeUInt32BE(crc32(head.subarray(0, 12)), 12);
  return [head, ...body];
}

/** The size of the whole record, or null if no sound head starts there. */
function recordBytesAt(bytes: Buffer, at: number): number | null {
  if (at + HEAD_BYTES > bytes.length || !MAGIC.equals(bytes.subarray(at, at + 4))) return null;
  if (crc32(bytes.subarray(at, at + 12)) !== bytes.readUInt32BE(at + 12)) return null;
  return HEAD_BYTES + bytes.readUInt32BE(at + 4);
}

/** Null unless a whole, sound record starts there. */
export function bodyAt(bytes: Buffer, at: number): Buffer | null {
  const size = recordBytesAt(bytes, at);
  if (size === null || at + size > bytes.length) return null;
  const body = bytes.subarray(at + HEAD_BYTES, at + size);
  return crc32(body) === bytes.readUInt32BE(at + 8) ? body : null;
}

/** Where each record starts and lastly where the sound ones end, going by their heads alone. */
export async function scanRecords(file: FileHandle, fileBytes: number): Promise<number[]> {
  const offsets = [0];
  let window: Buffer = Buffer.alloc(0);
  let windowAt = 0;
  for (let at = 0; at < fileBytes;) {
    if (at + HEAD_BYTES > windowAt + window.length) {
      [window, windowAt] = [await readRange(file, at, SCAN_WINDOW_BYTES), at];
    }
    const size = recordBytesAt(window, at - windowAt);
    if (size === null || at + size > fileBytes) break;
    offsets.push((at += size));
  }
  return offsets;
}

/** Whether the bytes after the last sound record are too few to be a whole one. */
export function isCutShort(rest: Buffer): boolean {
  return rest.length < (recordBytesAt(rest, 0) ?? HEAD_BYTES);
}

/** Each append is synced before the next, so a crash cannot leave a sound record after an unsound one. */
export function hasLaterRecord(rest: Buffer): boolean {
  // A sound head gives the end of its body, which may itself hold a transaction that looks like a record.
  const size = recordBytesAt(rest, 0);
  if (size !== null) return size < rest.length;
  for (let at = rest.indexOf(MAGIC, 1); at >= 0; at = rest.indexOf(MAGIC, at + 1)) {
    if (bodyAt(rest, at) !== null) return true;
  }
  return false;
}

/** Shorter than asked at the end of the file. */
export async function readRange(file: FileHandle, at: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, at);
  return buffer.subarray(0, bytesRead);
}
