import {
  bytesSchema,
  countSchema,
  type Epoch,
  type Payload,
  type Statement,
  type TxId,
} from '@consensus-engines/core';
import { payloadSchema } from '@consensus-engines/core/internal';
import { z } from 'zod';
import type { Item } from './items.js';

/** A batch as the primary sends it and as every party stores it. */
export const batchSchema = z.object({
  epoch: countSchema,
  shard: countSchema,
  term: countSchema,
  seq: countSchema,
  payload: payloadSchema,
  primarySignature: bytesSchema,
});

export type Batch = z.output<typeof batchSchema>;

/** What a party's batchers need from the node around them, for one epoch. Callbacks never come after it ends. */
export interface BatchHost {
  readonly epoch: Epoch;
  /** Null on a node that only routes its clients' transactions. */
  readonly self: number | null;
  readonly shardCount: number;
  readonly maxBatchBytes: number;
  readonly baseTimeoutMs: number;
  /** Returns a function that cancels the timer. */
  after(afterMs: number, fire: () => void): () => void;
  sign(statement: Statement): Uint8Array;
  /** Calls back once the batch is on disk. It replaces the batch that is `OPEN_SLOTS` before it in its shard. */
  store(batch: Batch, stored: () => void): void;
  sendBatch(batch: Batch, to: readonly number[]): void;
  /** Hands an item to the engine's pools, which resend it until it is committed or obsolete. */
  order(item: Item): void;
  /** Must not depend on clocks or state, or honest secondaries would depose an honest primary. */
  isValid(transaction: Uint8Array): boolean;
  pool(shard: number): ShardPool;
}

/** One shard's waiting transactions, by origin. They leave only when an ordered batch has executed. */
export interface ShardPool {
  usage(): { readonly count: number; readonly bytes: number };
  draw(leavingOut: readonly Payload[], maxBytes: number): Payload;
  /** Each origin's oldest transaction, and whether the origin is this node. */
  oldest(): { readonly origin: string; readonly id: TxId; readonly isOwn: boolean }[];
  /** Sends the front of an origin's queue as overdue. */
  sendOverdue(origin: string, to: number | 'all'): void;
  /** Sends all that this node's clients gave it. */
  sendOwn(to: number): void;
  /** Takes back the transactions of a batch that will never be ordered. */
  restore(payload: Payload): void;
}
