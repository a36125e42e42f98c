import type { Payload, TxId } from '@consensus-engines/core';
import type { Database } from './database.js';

/** The position that stands for a block's own digest. */
export const BLOCK_POSITION = 0xffff_ffff;

/** A run is written out once it has this many entries or blocks. They bound the work after a crash. */
const RUN_ENTRIES = 1 << 16;
const RUN_BLOCKS = 1024;
const BUCKETS = 1024;
/** Four bytes of the hash, the height within the run (2) and the position in the block (4). */
const ENTRY_BYTES = 10;
const RUN_KEYS = { gt: 'run/', lt: 'run0' };
const ENTRY_KEYS = { gt: 'hash/', lt: 'hash0' };

export interface Place {
  readonly height: number;
  readonly position: number;
}

/** The entries of consecutive blocks, in memory. */
class Run {
  last: number;
  count = 0;
  readonly #buckets: (number[] | undefined)[] = new Array<undefined>(BUCKETS);

  constructor(readonly first: number) {
    this.last = first;
  }

  add(hash: TxId, height: number, position: number): void {
    (this.#buckets[bucketOf(hash)] ??= []).push(fingerprintOf(hash), height - this.first, position);
    this.last = height;
    this.count += 1;
  }

  pack(bucket: number): Buffer | null {
    const fields = this.#buckets[bucket];
    if (fields === undefined) return null;
    const bytes = Buffer.allocUnsafe((fields.length / 3) * ENTRY_BYTES);
    for (let field = 0, at = 0; field < fields.length; field += 3) {
      at = bytes.writeUInt32BE(fields[field] ?? 0, at);
      at = bytes.writeUInt16BE(fields[field + 1] ?? 0, at);
      at = bytes.writeUInt32BE(fields[field + 2] ?? 0, at);
    }
    return bytes;
  }
}

/**
 * Finds transactions and blocks by hash. A key for each would cost as much as executing it, so entries gather
 * in memory and go to Level as one value per bucket of hashes. What a crash loses is rebuilt from the blocks.
 * An entry keeps only 40 bits of its hash, so the caller checks each place against the block.
 */
export class HashIndex {
  readonly #database: Database;
  /** Oldest first. They stay searchable until they are written. */
  #unwritten: Run[] = [];
  #filling: Run | null = null;
  #deletedRuns = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  /** The last height that is on disk, or 0. */
  async writtenHeight(): Promise<number> {
    const [last] = await this.#database.values({ ...RUN_KEYS, reverse: true, limit: 1 }).all();
    return Number(last?.toString() ?? 0);
  }

  /** Returns whether it is time to `write`. */
  add(height: number, digest: string, transactions: Payload | null): boolean {
    if (this.#filling !== null && height !== this.#filling.last + 1) this.#filling = null;
    if (this.#filling === null) this.#unwritten.push((this.#filling = new Run(height)));
    const run = this.#filling;
    run.add(Buffer.from(digest, 'hex').toString('latin1'), height, BLOCK_POSITION);
    transactions?.ids.forEach((id, position) => run.add(id, height, position));
    if (run.count < RUN_ENTRIES && height - run.first + 1 < RUN_BLOCKS) return false;
    this.#filling = null;
    return true;
  }

  /** Writes the runs that are full, or all. The caller runs one `write`, `prune` or `clear` at a time. */
  async write(which: 'full' | 'all'): Promise<void> {
    if (which === 'all') this.#filling = null;
    for (let run = this.#unwritten[0]; run !== undefined && run !== this.#filling; run = this.#unwritten[0]) {
      const batch = this.#database.batch().put(runKey(run.first), Buffer.from(String(run.last)));
      for (let bucket = 0; bucket < BUCKETS; bucket++) {
        const entries = run.pack(bucket);
        if (entries !== null) batch.put(entriesKey(bucket, run.first), entries);
      }
      await batch.write();
      this.#unwritten.shift();
    }
  }

  /** Where the hash may be, newest first. */
  async *places(hash: TxId): AsyncGenerator<Place> {
    const [bucket, fingerprint] = [bucketOf(hash), fingerprintOf(hash)];
    for (const run of this.#unwritten.toReversed()) yield* matches(run.pack(bucket), run.first, fingerprint);
    const range = { gte: entriesKey(bucket, 0), lt: entriesKey(bucket + 1, 0), reverse: true };
    for await (const [key, entries] of this.#database.iterator(range)) {
      yield* matches(entries, heightIn(key), fingerprint);
    }
  }

  /** Deletes the runs that lie wholly below a height. */
  async prune(below: number): Promise<void> {
    const runs = await this.#database.iterator(RUN_KEYS).all();
    const old = runs.filter(([, last]) => Number(last.toString()) < below);
    for (const [key] of old) {
      const batch = this.#database.batch().del(key);
      for (let bucket = 0; bucket < BUCKETS; bucket++) batch.del(entriesKey(bucket, heightIn(key)));
      await batch.write();
    }
    this.#deletedRuns += old.length;
    // Compacting rewrites what is left, so it waits until that is no more than what it frees.
    if (this.#deletedRuns === 0 || this.#deletedRuns < runs.length - old.length) return;
    this.#deletedRuns = 0;
    await this.#database.compactRange(ENTRY_KEYS.gt, ENTRY_KEYS.lt);
  }

  async clear(): Promise<void> {
    await this.#database.clear(RUN_KEYS);
    await this.#database.clear(ENTRY_KEYS);
  }
}

function matches(entries: Buffer | null, firstHeight: number, fingerprint: number): Place[] {
  const places: Place[] = [];
  if (entries === null) return places;
  for (let at = entries.length - ENTRY_BYTES; at >= 0; at -= ENTRY_BYTES) {
    if (entries.readUInt32BE(at) !== fingerprint) continue;
    places.push({
      height: firstHeight + entries.readUInt16BE(at + 4),
      position: entries.readUInt32BE(at + 6),
    });
  }
  return places;
}

function bucketOf(hash: TxId): number {
  return ((hash.charCodeAt(0) << 8) | hash.charCodeAt(1)) % BUCKETS;
}

/** 30 bits, which V8 keeps as a small integer. */
function fingerprintOf(hash: TxId): number {
  return (
    (hash.charCodeAt(2) << 22) |
    (hash.charCodeAt(3) << 14) |
    (hash.charCodeAt(4) << 6) |
    (hash.charCodeAt(5) >> 2)
  );
}

function runKey(first: number): string {
  return `run/${String(first).padStart(15, '0')}`;
}

function entriesKey(bucket: number, first: number): string {
  return `hash/${String(bucket).padStart(4, '0')}/${String(first).padStart(15, '0')}`;
}

function heightIn(key: string): number {
  return Number(key.slice(-15));
}
