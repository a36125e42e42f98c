import { type Awaitable, invariant, NO_BYTES } from '@consensus-engines/core';
import {
  type ChainStore,
  decodeStoredBlock,
  type LogFile,
  type StoredBlock,
} from '@consensus-engines/replica';
import { sizeOf } from '@consensus-engines/replica/internal';
import { later } from './later.js';
import type { Random } from './random.js';

/** The latest blocks stay objects, which spares short runs all encoding. */
const UNARCHIVED_BLOCKS = 128;
const MIN_LOG_GROWTH_BYTES = 32 * 1024;

interface Write {
  apply(): void;
  /** Leaves a part of the write. Missing where it is atomic. */
  tear?(random: Random): void;
}

/** What a disk needs of its node. */
export interface DiskHost {
  /** 0 makes the write durable at once. */
  syncMs(bytes: number): number;
  setTimer(afterMs: number, action: () => void): void;
  archive(stored: StoredBlock): Uint8Array;
}

/** One node's storage. A write shows only once it is synced, and a crash decides the fate of the others. */
export class Disk {
  readonly log: LogFile;
  readonly store: ChainStore;
  /** The log is copied into one buffer: its many small parts would keep the garbage collector busy. */
  #logSpace = NO_BYTES;
  #logBytes = 0;
  #blocks: (StoredBlock | Uint8Array)[] = [];
  #first = 0;
  readonly #values = new Map<string, Uint8Array>();
  readonly #unsynced = new Set<Write>();

  constructor(
    name: string,
    private readonly host: DiskHost,
  ) {
    this.log = this.#openLog(name);
    this.store = this.#openStore();
  }

  blockAt(height: number): StoredBlock | null {
    const stored = this.#blocks[height - this.#first] ?? null;
    return stored instanceof Uint8Array ? decodeStoredBlock(stored) : stored;
  }

  /** Each write under way is lost, kept or torn. Says whether one was torn. */
  crash(random: Random): boolean {
    let torn = false;
    for (const write of this.#unsynced) {
      const fate = random.next();
      if (fate < 0.25) write.apply();
      else if (fate < 0.6 && write.tear) {
        write.tear(random);
        torn = true;
      }
    }
    this.#unsynced.clear();
    return torn;
  }

  /** Loses every write under way. */
  loseUnsynced(): void {
    this.#unsynced.clear();
  }

  wipe(): void {
    this.#logBytes = 0;
    this.#blocks = [];
    this.#values.clear();
    this.#unsynced.clear();
  }

  #openLog(name: string): LogFile {
    return {
      name,
      read: () => Buffer.from(this.#logSpace.subarray(0, this.#logBytes)),
      append: (parts) =>
        this.#write(sizeOf(parts), {
          apply: () => this.#putInLog(this.#logBytes, parts),
          tear: (random) =>
            this.#putInLog(this.#logBytes, [Buffer.concat(parts, random.below(sizeOf(parts)))]),
        }),
      replace: (parts) => this.#write(sizeOf(parts), { apply: () => this.#putInLog(0, parts) }),
    };
  }

  /** The log ends after these parts. */
  #putInLog(offset: number, parts: readonly Uint8Array[]): void {
    const end = offset + sizeOf(parts);
    if (end > this.#logSpace.length)
      this.#logSpace = Buffer.concat(
        [this.#logSpace.subarray(0, offset)],
        end + Math.max(end >> 2, MIN_LOG_GROWTH_BYTES),
      );
    this.#logBytes = offset;
    for (const part of parts) {
      this.#logSpace.set(part, this.#logBytes);
      this.#logBytes += part.length;
    }
  }

  #openStore(): ChainStore {
    return {
      bounds: () =>
        this.#blocks.length === 0
          ? null
          : { first: this.#first, last: this.#first + this.#blocks.length - 1 },
      block: (height) => this.blockAt(height),
      get: (key) => this.#values.get(key) ?? null,
      append: (stored) => this.#write(stored.block.body.length, { apply: () => this.#add(stored) }),
      prune: (below) =>
        this.#write(0, {
          apply: () => (this.#first += this.#blocks.splice(0, Math.max(0, below - this.#first)).length),
        }),
      write: (entries) =>
        this.#write(sizeOf(entries.map(([, value]) => value ?? NO_BYTES)), {
          apply: () => {
            for (const [key, value] of entries) {
              if (value === null) this.#values.delete(key);
              else this.#values.set(key, new Uint8Array(value));
            }
          },
        }),
    };
  }

  #add(stored: StoredBlock): void {
    const { height } = stored.block;
    if (this.#blocks.length === 0) this.#first = height;
    invariant(height === this.#first + this.#blocks.length, `block ${height} is not the next in the store`);
    const oldAt = this.#blocks.push(stored) - 1 - UNARCHIVED_BLOCKS;
    const old = oldAt < 0 ? undefined : this.#blocks[oldAt];
    if (old !== undefined && !(old instanceof Uint8Array)) this.#blocks[oldAt] = this.host.archive(old);
  }

  #write(bytes: number, write: Write): Awaitable<void> {
    const syncMs = this.host.syncMs(bytes);
    if (syncMs === 0) return void write.apply();
    this.#unsynced.add(write);
    return later((resolve) => {
      this.host.setTimer(syncMs, () => {
        this.#unsynced.delete(write);
        write.apply();
        resolve();
      });
    });
  }
}
