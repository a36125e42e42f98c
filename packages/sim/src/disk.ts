import { type Awaitable, invariant, NO_BYTES } from '@consensus-engines/core';
import type { ChainStore, CommittedBlock, LogFile } from '@consensus-engines/replica';
import { later } from './later.js';
import type { Random } from './random.js';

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
}

/** One node's storage. A write shows only once it is synced, and a crash decides the fate of the others. */
export class Disk {
  readonly log: LogFile;
  readonly store: ChainStore;
  #logParts: Uint8Array[] = [];
  #blocks: CommittedBlock[] = [];
  readonly #values = new Map<string, Uint8Array>();
  readonly #unsynced = new Set<Write>();

  constructor(
    name: string,
    private readonly host: DiskHost,
  ) {
    this.log = this.#openLog(name);
    this.store = this.#openStore();
  }

  blockAt(height: number): CommittedBlock | null {
    return this.#blocks[height - (this.#blocks[0]?.block.height ?? 0)] ?? null;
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
    this.#logParts = [];
    this.#blocks = [];
    this.#values.clear();
    this.#unsynced.clear();
  }

  #openLog(name: string): LogFile {
    return {
      name,
      read: () => (this.#logParts.length === 0 ? NO_BYTES : Buffer.concat(this.#logParts)),
      append: (parts) =>
        this.#write(sizeOf(parts), {
          apply: () => this.#logParts.push(...parts),
          tear: (random) => this.#logParts.push(Buffer.concat(parts, random.below(sizeOf(parts)))),
        }),
      replace: (parts) => this.#write(sizeOf(parts), { apply: () => (this.#logParts = [...parts]) }),
    };
  }

  #openStore(): ChainStore {
    const first = (): number => this.#blocks[0]?.block.height ?? 0;
    return {
      bounds: () =>
        this.#blocks.length === 0 ? null : { first: first(), last: first() + this.#blocks.length - 1 },
      block: (height) => this.blockAt(height),
      get: (key) => this.#values.get(key) ?? null,
      append: (stored) =>
        this.#write(stored.block.body.length, {
          apply: () => {
            const follows =
              this.#blocks.length === 0 || stored.block.height === first() + this.#blocks.length;
            invariant(follows, `block ${stored.block.height} is not the next in the store`);
            this.#blocks.push(stored);
          },
        }),
      prune: (below) => this.#write(0, { apply: () => this.#blocks.splice(0, Math.max(0, below - first())) }),
      write: (entries) =>
        this.#write(sizeOf(entries.map(([, value]) => value ?? NO_BYTES)), {
          apply: () => {
            for (const [key, value] of entries) {
              if (value === null) this.#values.delete(key);
              else this.#values.set(key, value);
            }
          },
        }),
    };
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

function sizeOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}
