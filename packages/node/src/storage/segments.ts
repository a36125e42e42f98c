import fs from 'node:fs/promises';
import { join } from 'node:path';
import { invariant } from '@consensus-engines/core';
import { sizeOf } from '@consensus-engines/replica/internal';
import { damaged, onDisk, syncFolder, writeAndSync } from './files.js';
import {
  bodyAt,
  hasLaterRecord,
  HEAD_BYTES,
  isCutShort,
  readRange,
  recordOf,
  scanRecords,
} from './record.js';

/** Pruning deletes whole segments, so these bound what it leaves behind. */
const MAX_SEGMENT_BYTES = 32 * 2 ** 20;
const MAX_SEGMENT_BLOCKS = 1024;
const CACHED_OFFSET_TABLES = 64;
const SEGMENT_NAME = /^(\d{15})\.blocks$/;

interface OpenSegment {
  readonly first: number;
  readonly file: fs.FileHandle;
  /** Where each synced record starts, and lastly where they end. */
  readonly offsets: number[];
}

/**
 * Blocks in append-only files, each named after its first height. A block costs one write and one sync,
 * and is never copied again, as it would be by Level's compaction. The caller runs one change at a time.
 */
export class Segments {
  readonly #folder: string;
  readonly #firstHeights: number[];
  readonly #offsetTables = new Map<number, readonly number[]>();
  #newest: OpenSegment | null = null;

  private constructor(folder: string, firstHeights: number[]) {
    this.#folder = folder;
    this.#firstHeights = firstHeights;
  }

  static async open(folder: string, readOnly: boolean): Promise<Segments> {
    const names = await onDisk(folder, () => fs.readdir(folder));
    const firstHeights = names
      .flatMap((name) => SEGMENT_NAME.exec(name)?.[1] ?? [])
      .sort()
      .map(Number);
    const segments = new Segments(folder, firstHeights);
    const first = firstHeights.at(-1);
    if (first !== undefined) await onDisk(segments.pathOf(first), () => segments.#recover(first, readOnly));
    return segments;
  }

  get bounds(): { readonly first: number; readonly last: number } | null {
    const [first] = this.#firstHeights;
    if (first === undefined || this.#newest === null) return null;
    const last = this.#newest.first + this.#newest.offsets.length - 2;
    return last < first ? null : { first, last };
  }

  /** The file that holds a height, or would. */
  pathOf(height: number): string {
    return this.#pathFrom(this.#firstHeights.findLast((first) => first <= height) ?? height);
  }

  async append(height: number, body: readonly Uint8Array[]): Promise<void> {
    const last = this.bounds?.last;
    invariant(last === undefined || height === last + 1, `block ${height} must follow block ${last}`);
    if (last === undefined) await this.deleteBelow(Infinity);
    const { first, file, offsets } = this.#withRoom() ?? (await this.#begin(height));
    await onDisk(this.#pathFrom(first), () => writeAndSync(file.fd, recordOf(body)));
    offsets.push((offsets.at(-1) ?? 0) + HEAD_BYTES + sizeOf(body));
  }

  /** The height must be within bounds. */
  read(height: number): Promise<Uint8Array> {
    const first = this.#firstHeights.findLast((start) => start <= height) ?? height;
    const path = this.#pathFrom(first);
    return onDisk(path, async () => {
      const file = await fs.open(path, 'r');
      try {
        const offsets = await this.#offsetsOf(first, file);
        const [start, end] = [offsets[height - first], offsets[height - first + 1]];
        if (start === undefined || end === undefined) throw damaged(path, `block ${height} cannot be found`);
        const body = bodyAt(await readRange(file, start, end - start), 0);
        if (body === null) throw damaged(path, `block ${height} fails its checksum`);
        return body;
      } finally {
        await file.close();
      }
    });
  }

  /** Deletes the segments that hold nothing from `height` on, oldest first, so that a crash leaves no gap. */
  async deleteBelow(height: number): Promise<void> {
    for (let first = this.#firstHeights[0]; first !== undefined; first = this.#firstHeights[0]) {
      const end = this.#firstHeights[1] ?? (this.bounds?.last ?? 0) + 1;
      if (end > height) return;
      const path = this.#pathFrom(first);
      this.#firstHeights.shift();
      this.#offsetTables.delete(first);
      if (this.#firstHeights.length === 0) await this.close();
      await onDisk(path, () => fs.rm(path).then(() => syncFolder(this.#folder)));
    }
  }

  async close(): Promise<void> {
    const file = this.#newest?.file;
    this.#newest = null;
    await file?.close();
  }

  #withRoom(): OpenSegment | null {
    const offsets = this.#newest?.offsets ?? [];
    return offsets.length > MAX_SEGMENT_BLOCKS || (offsets.at(-1) ?? 0) >= MAX_SEGMENT_BYTES
      ? null
      : this.#newest;
  }

  #begin(first: number): Promise<OpenSegment> {
    const path = this.#pathFrom(first);
    return onDisk(path, async () => {
      const previous = this.#newest;
      const segment = { first, file: await fs.open(path, 'ax'), offsets: [0] };
      this.#newest = segment;
      this.#firstHeights.push(first);
      await Promise.all([previous?.file.close(), syncFolder(this.#folder)]);
      return segment;
    });
  }

  /** Drops a torn last record. A reader that repairs nothing accepts only one that was cut short. */
  async #recover(first: number, readOnly: boolean): Promise<void> {
    const path = this.#pathFrom(first);
    const file = await fs.open(path, readOnly ? 'r' : 'a+');
    try {
      const { size } = await file.stat();
      const offsets = await scanRecords(file, size);
      const readFrom = (at = 0): Promise<Buffer> => readRange(file, at, size - at);
      if (offsets.length > 1 && bodyAt(await readFrom(offsets.at(-2)), 0) === null) offsets.pop();
      const rest = await readFrom(offsets.at(-1));
      if (readOnly ? !isCutShort(rest) : hasLaterRecord(rest)) {
        throw damaged(path, `block ${first + offsets.length - 1} fails its checksum`);
      }
      if (!readOnly) {
        await file.truncate(size - rest.length);
        await Promise.all([file.datasync(), syncFolder(this.#folder)]);
      }
      this.#newest = { first, file, offsets };
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async #offsetsOf(first: number, file: fs.FileHandle): Promise<readonly number[]> {
    if (first === this.#newest?.first) return this.#newest.offsets;
    let offsets = this.#offsetTables.get(first);
    if (offsets === undefined) {
      offsets = await scanRecords(file, (await file.stat()).size);
      if (this.#offsetTables.size === CACHED_OFFSET_TABLES) this.#offsetTables.clear();
      this.#offsetTables.set(first, offsets);
    }
    return offsets;
  }

  #pathFrom(first: number): string {
    return join(this.#folder, `${String(first).padStart(15, '0')}.blocks`);
  }
}
