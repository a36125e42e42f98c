const LENGTH_BYTES = 4;
const RECORD_OVERHEAD_BYTES = 2 * LENGTH_BYTES;
const MIN_ARENA_BYTES = 2048;

/**
 * Keys and values in one buffer, as records: the key and then the value, each after its 4-byte big-endian length.
 * A value of the same length is overwritten in place, so a busy store gives the garbage collector no work.
 */
export class Table {
  /** Where each key's record starts, in the order that the keys were first written. */
  readonly #offsets = new Map<string, number>();
  #arena = Buffer.alloc(0);
  /** The end of the last record. Records that were replaced leave gaps before it. */
  #end = 0;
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
      table.set(records.toString('latin1', at + LENGTH_BYTES, keyEnd), records, keyEnd + LENGTH_BYTES, end);
      at = end;
    }
    return table;
  }

  get size(): number {
    return this.#offsets.size;
  }

  /** Of all keys and values. */
  get bytes(): number {
    return this.#liveBytes - RECORD_OVERHEAD_BYTES * this.size;
  }

  /** Keys have one character per byte. The value is a copy. */
  get(key: string): Uint8Array | null {
    const offset = this.#offsets.get(key);
    if (offset === undefined) return null;
    const start = offset + RECORD_OVERHEAD_BYTES + key.length;
    return Buffer.from(this.#arena.subarray(start, offset + this.#recordBytes(offset, key)));
  }

  /** Copies a value from `source`. */
  set(key: string, source: Buffer, start: number, end: number): void {
    const recordBytes = RECORD_OVERHEAD_BYTES + key.length + end - start;
    let offset = this.#offsets.get(key);
    if (offset === undefined || this.#recordBytes(offset, key) !== recordBytes) {
      const replacedBytes = offset === undefined ? 0 : this.#recordBytes(offset, key);
      offset = this.#append(key, recordBytes);
      this.#liveBytes += recordBytes - replacedBytes;
    }
    const value = new Uint8Array(source.buffer, source.byteOffset + start, end - start);
    this.#arena.set(value, offset + recordBytes - value.length);
  }

  /** The records without gaps, after `headerBytes` that are left for the caller to fill. */
  pack(headerBytes: number): Buffer {
    const packed = Buffer.allocUnsafe(headerBytes + this.#liveBytes);
    this.#copyRecords(packed, headerBytes);
    return packed;
  }

  #recordBytes(offset: number, key: string): number {
    return RECORD_OVERHEAD_BYTES + key.length + this.#arena.readUInt32BE(offset + LENGTH_BYTES + key.length);
  }

  #append(key: string, recordBytes: number): number {
    if (this.#end + recordBytes > this.#arena.length) this.#makeRoom(recordBytes);
    const offset = this.#end;
    this.#arena.writeUInt32BE(key.length, offset);
    this.#arena.write(key, offset + LENGTH_BYTES, 'latin1');
    this.#arena.writeUInt32BE(
      recordBytes - RECORD_OVERHEAD_BYTES - key.length,
      offset + LENGTH_BYTES + key.length,
    );
    this.#offsets.set(key, offset);
    this.#end += recordBytes;
    return offset;
  }

  /** Moves to an arena of twice the size needed, and closes the gaps on the way. */
  #makeRoom(recordBytes: number): void {
    const arena = Buffer.allocUnsafeSlow(Math.max(MIN_ARENA_BYTES, 2 * (this.#liveBytes + recordBytes)));
    this.#copyRecords(arena, 0, (key, offset) => this.#offsets.set(key, offset));
    this.#arena = arena;
    this.#end = this.#liveBytes;
  }

  /** Records that lie end to end are copied at once. */
  #copyRecords(target: Buffer, targetStart: number, onMoved?: (key: string, offset: number) => void): void {
    let [at, runStart, runEnd] = [targetStart, 0, 0];
    this.#offsets.forEach((offset, key) => {
      if (offset !== runEnd) {
        at += this.#arena.copy(target, at, runStart, runEnd);
        runStart = offset;
      }
      runEnd = offset + this.#recordBytes(offset, key);
      if (at !== runStart) onMoved?.(key, at + offset - runStart);
    });
    this.#arena.copy(target, at, runStart, runEnd);
  }
}
