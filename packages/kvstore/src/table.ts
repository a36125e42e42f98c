import { KeyIndex } from './key-index.js';

const LENGTH_BYTES = 4;
const RECORD_OVERHEAD_BYTES = 2 * LENGTH_BYTES;
const MIN_ARENA_BYTES = 2048;

/**
 * Keys and values in one buffer, as records: the key and then the value, each after its 4-byte big-endian length.
 * A value of the same length is overwritten in place, so a busy store gives the garbage collector no work.
 */
export class Table {
  readonly #index = new KeyIndex((offset, source, start, end) => this.#hasKey(offset, source, start, end));
  #arena = Buffer.alloc(0);
  /** The end of the last record. */
  #end = 0;
  /** The offsets of records that a value of another length has replaced. */
  #replaced: number[] = [];
  #liveBytes = 0;

  /** Null if the bytes are not whole records. */
  static parse(records: Buffer): Table | null {
    const table = new Table();
    const endOfField = (at: number): number =>
      at + LENGTH_BYTES > records.length ? Infinity : at + LENGTH_BYTES + records.readUInt32BE(at);
    for (let at = 0; at < records.length;) {
      const keyEnd = endOfField(at);
      const end = endOfField(keyEnd);
      if (end > records.length) return null;
      table.set(records, at + LENGTH_BYTES, keyEnd, records.subarray(keyEnd + LENGTH_BYTES, end));
      at = end;
    }
    return table;
  }

  get size(): number {
    return this.#index.size;
  }

  /** Of all keys and values. */
  get bytes(): number {
    return this.#liveBytes - RECORD_OVERHEAD_BYTES * this.size;
  }

  /** The value is a copy. */
  get(key: Buffer): Uint8Array | null {
    const index = this.#index;
    const offset = index.offsetIn(index.find(index.hash(key, 0, key.length), key, 0, key.length));
    if (offset < 0) return null;
    const start = offset + RECORD_OVERHEAD_BYTES + key.length;
    return Buffer.from(this.#arena.subarray(start, offset + this.#recordBytes(offset)));
  }

  /** The key lies in `source`, from `start` to `end`. Both it and the value are copied. */
  set(source: Buffer, start: number, end: number, value: Uint8Array): void {
    const index = this.#index;
    const hash = index.hash(source, start, end);
    const slot = index.find(hash, source, start, end);
    const recordBytes = RECORD_OVERHEAD_BYTES + end - start + value.length;
    let offset = index.offsetIn(slot);
    if (offset < 0 || this.#recordBytes(offset) !== recordBytes) {
      if (this.#end + recordBytes > this.#arena.length) this.#makeRoom(recordBytes);
      if (offset >= 0) this.#markReplaced(index.offsetIn(slot));
      offset = this.#append(source, start, end, value.length);
      index.put(slot, hash, offset);
    }
    this.#arena.set(value, offset + recordBytes - value.length);
  }

  /** The records without gaps, after `headerBytes` that are left for the caller to fill. */
  pack(headerBytes: number): Buffer {
    const packed = Buffer.allocUnsafe(headerBytes + this.#liveBytes);
    let at = headerBytes;
    for (const [start, end] of this.#liveRuns()) at += this.#arena.copy(packed, at, start, end);
    return packed;
  }

  #hasKey(offset: number, source: Buffer, start: number, end: number): boolean {
    const arena = this.#arena;
    if (arena.readUInt32BE(offset) !== end - start) return false;
    for (let at = start, own = offset + LENGTH_BYTES; at < end;)
      if (source[at++] !== arena[own++]) return false;
    return true;
  }

  #recordBytes(offset: number): number {
    const keyBytes = this.#arena.readUInt32BE(offset);
    return RECORD_OVERHEAD_BYTES + keyBytes + this.#arena.readUInt32BE(offset + LENGTH_BYTES + keyBytes);
  }

  #markReplaced(offset: number): void {
    this.#replaced.push(offset);
    this.#liveBytes -= this.#recordBytes(offset);
  }

  /** Writes all of a record but its value. */
  #append(source: Buffer, start: number, end: number, valueBytes: number): number {
    const offset = this.#end;
    let at = this.#arena.writeUInt32BE(end - start, offset);
    at += source.copy(this.#arena, at, start, end);
    this.#end = this.#arena.writeUInt32BE(valueBytes, at) + valueBytes;
    this.#liveBytes += this.#end - offset;
    return offset;
  }

  /** Moves to an arena of twice the size needed, and closes the gaps on the way. */
  #makeRoom(recordBytes: number): void {
    const arena = Buffer.allocUnsafeSlow(Math.max(MIN_ARENA_BYTES, 2 * (this.#liveBytes + recordBytes)));
    const old = this.#arena;
    let at = 0;
    for (const [start, end] of this.#liveRuns()) {
      old.copy(arena, at, start, end);
      // Each old record's first field now says where it went.
      for (let offset = start; offset < end;) {
        const next = offset + this.#recordBytes(offset);
        old.writeUInt32BE(at + offset - start, offset);
        offset = next;
      }
      at += end - start;
    }
    this.#index.remap((offset) => old.readUInt32BE(offset));
    this.#arena = arena;
    this.#end = at;
    this.#replaced = [];
  }

  /** The stretches of the arena between replaced records, in order. */
  *#liveRuns(): Generator<[start: number, end: number]> {
    let start = 0;
    for (const offset of Uint32Array.from(this.#replaced).sort()) {
      if (offset > start) yield [start, offset];
      start = offset + this.#recordBytes(offset);
    }
    yield [start, this.#end];
  }
}
