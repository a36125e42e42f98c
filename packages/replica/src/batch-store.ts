import { type Batch, batchSchema, OPEN_SLOTS } from '@consensus-engines/batches/internal';
import { decode, encode } from '@consensus-engines/core';
import { z } from 'zod';
import type { Runtime } from './runtime.js';
import { type Task, wait } from './task.js';

const BATCH_VERSION = 1;
const storedSchema = batchSchema.extend({
  version: z.literal(BATCH_VERSION, 'written by a newer release; upgrade to open it'),
});

/**
 * The batches that this node has attested, in a ring of `OPEN_SLOTS` places per shard. A place is reused only
 * once its batch is in the block store or its term has ended, so nothing needs collecting.
 */
export class BatchStore {
  #queued = new Map<string, Uint8Array>();
  #waiting: (() => void)[] = [];
  #isWriting = false;

  constructor(private readonly runtime: Runtime) {}

  *load(shardCount: number): Task<Batch[]> {
    const batches: Batch[] = [];
    for (let shard = 0; shard < shardCount; shard++) {
      for (let seq = 0; seq < OPEN_SLOTS; seq++) {
        const bytes = yield* wait(this.runtime.store.get(keyOf(shard, seq)));
        if (bytes !== null) batches.push(decode(bytes, storedSchema, Infinity));
      }
    }
    return batches;
  }

  /** Batches that come during a write share the next one. */
  store(batch: Batch, stored: () => void): void {
    this.#queued.set(
      keyOf(batch.shard, batch.seq),
      encode({ version: BATCH_VERSION, ...batch, payload: batch.payload.bytes }),
    );
    this.#waiting.push(stored);
    if (this.#isWriting) return;
    this.#isWriting = true;
    this.runtime.after(0, () => this.runtime.spawn(this.#write()));
  }

  *#write(): Task {
    while (this.#waiting.length > 0) {
      const [entries, waiting] = [[...this.#queued], this.#waiting];
      this.#queued = new Map();
      this.#waiting = [];
      yield* wait(this.runtime.store.write(entries));
      for (const stored of waiting) stored();
    }
    this.#isWriting = false;
  }
}

function keyOf(shard: number, seq: number): string {
  return `batch/${shard}/${seq % OPEN_SLOTS}`;
}
