import { shardOf } from '@consensus-engines/batches';
import { invariant, type TxId } from '@consensus-engines/core';
import { Mempool, type Pool, totalUsage, type Usage } from './mempool.js';

/** Users' transactions on a chain with batches: one pool per shard. */
export class ShardedPool implements Pool {
  #shards: Mempool[] = [new Mempool()];

  get count(): number {
    return totalUsage(this.#shards).count;
  }

  get bytes(): number {
    return totalUsage(this.#shards).bytes;
  }

  shard(index: number): Mempool {
    const pool = this.#shards[index];
    invariant(pool !== undefined, 'the shard exists');
    return pool;
  }

  /** An epoch with another number of shards sorts the transactions afresh. */
  reshard(shardCount: number): void {
    if (shardCount === this.#shards.length) return;
    const before = this.#shards;
    this.#shards = Array.from({ length: shardCount }, () => new Mempool());
    for (const pool of before) {
      for (const id of pool.ids()) this.add(pool.originOf(id) ?? '', id, pool.get(id) ?? new Uint8Array());
    }
  }

  has(id: TxId): boolean {
    return this.#home(id).has(id);
  }

  get(id: TxId): Uint8Array | undefined {
    return this.#home(id).get(id);
  }

  add(origin: string, id: TxId, transaction: Uint8Array): void {
    this.#home(id).add(origin, id, transaction);
  }

  remove(id: TxId): boolean {
    return this.#home(id).remove(id);
  }

  move(id: TxId, origin: string): void {
    this.#home(id).move(id, origin);
  }

  originOf(id: TxId): string | undefined {
    return this.#home(id).originOf(id);
  }

  usageOf(origin: string): Usage {
    return totalUsage(this.#shards.map((pool) => pool.usageOf(origin)));
  }

  ids(limitPerOrigin?: number): TxId[] {
    return this.#shards.flatMap((pool) => pool.ids(limitPerOrigin));
  }

  #home(id: TxId): Mempool {
    return this.shard(shardOf(id, this.#shards.length));
  }
}
