import type { Awaitable } from '@consensus-engines/core';
import type { Packet } from './packet.js';
import type { CommittedBlock, StoredBlock } from './stored-block.js';

/** A node's identity key, in hex. */
export type PeerId = string;

/**
 * Everything that a replica cannot do for itself. A driver calls back only from its own loop, never from
 * inside one of these methods.
 *
 * The replica makes no promises of its own and calls `then(resolve, reject)` directly, ignoring what that
 * returns. So a simulator can answer with a plain value, or with a thenable that its virtual clock settles.
 */
export interface Driver {
  /** Never goes back. */
  nowMs(): number;
  wallMs(): number;
  /** Returns a function that cancels the timer. 0 means as soon as the inputs at hand are handled. */
  setTimer(afterMs: number, fire: () => void): () => void;
  /** Best effort, over an authenticated link. One packet may go to many peers. */
  send(to: PeerId, packet: Packet): void;
  readonly log: LogFile;
  readonly store: ChainStore;
}

/** The vote log's bytes. The replica frames and checks them, and has one write under way at a time. */
export interface LogFile {
  /** Names the file in messages. */
  readonly name: string;
  /** Empty if there is no file yet. */
  read(): Awaitable<Uint8Array>;
  /** Settles once the bytes are synced. A crash before that may leave any part of them. */
  append(parts: readonly Uint8Array[]): Awaitable<void>;
  /** Settles once the new content is synced. A crash leaves the old content or the new, whole. */
  replace(parts: readonly Uint8Array[]): Awaitable<void>;
}

/** Executed blocks, and a small key-value space for checkpoints, snapshots and batches. */
export interface ChainStore {
  /** The lowest and highest heights held, or null if there are none. */
  bounds(): Awaitable<{ readonly first: number; readonly last: number } | null>;
  /** Takes the next height, or any height while empty. Atomic, and settles once synced and readable. */
  append(block: CommittedBlock): Awaitable<void>;
  block(height: number): Awaitable<StoredBlock | null>;
  /** Deletes the blocks below a height, which may be all of them. Settles once that would outlast a crash. */
  prune(below: number): Awaitable<void>;
  get(key: string): Awaitable<Uint8Array | null>;
  /** Null deletes. Atomic, and settles once synced. Several may be under way, on different keys. */
  write(entries: readonly (readonly [key: string, value: Uint8Array | null])[]): Awaitable<void>;
}
