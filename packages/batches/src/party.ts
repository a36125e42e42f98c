import type { Digest, Payload } from '@consensus-engines/core';
import type { BatchTally } from './batch-tally.js';
import { Batcher } from './batcher.js';
import type { Batch, BatchHost } from './host.js';
import { TICK } from './watchdog.js';

/** One node's batchers for one epoch, one per shard. */
export class Party {
  readonly #batchers: Batcher[];

  constructor(
    private readonly host: BatchHost,
    tally: BatchTally,
    stored: readonly Batch[],
  ) {
    this.#batchers = tally.save().map(
      (state, shard) =>
        new Batcher(
          host,
          shard,
          state,
          stored.filter((batch) => batch.shard === shard),
        ),
    );
    this.#scheduleTick();
  }

  /** Batches held in memory. */
  get size(): number {
    return this.#batchers.reduce((sum, batcher) => sum + batcher.size, 0);
  }

  storedBatches(): Batch[] {
    return this.#batchers.flatMap((batcher) => batcher.storedBatches());
  }

  primaryOf(shard: number): number {
    return this.#batchers[shard]?.primary ?? 0;
  }

  find(shard: number, digest: Digest): Payload | undefined {
    return this.#batchers[shard]?.find(digest);
  }

  /** False for a batch that no honest party would have sent. */
  onBatch(from: number, batch: Batch): boolean {
    return this.#batchers[batch.shard]?.onBatch(from, batch) ?? false;
  }

  onPoolChanged(): void {
    for (const batcher of this.#batchers) batcher.onPoolChanged();
  }

  onCommitted(tally: BatchTally, ordered: readonly Payload[]): void {
    for (const [shard, batcher] of this.#batchers.entries()) batcher.onCommitted(tally.shard(shard), ordered);
  }

  /** Rule 15: a new epoch ends every term. */
  endEpoch(ordered: readonly Payload[]): void {
    for (const batcher of this.#batchers) batcher.endTerm(ordered);
  }

  #scheduleTick(): void {
    this.host.after(TICK * this.host.baseTimeoutMs, () => {
      for (const batcher of this.#batchers) batcher.tick();
      this.#scheduleTick();
    });
  }
}
