import { type Epoch, toHex, type TxId } from '@consensus-engines/core';
import { decodeItem, isSigned, isSignedByPrimary, type Item } from './items.js';

const REMEMBERED_PER_VALIDATOR = 512;

/** Checks an item's signatures once, though it is met in the pool, in a block, and in between. */
export class ItemChecker {
  readonly #items = new Map<TxId, Item>();
  /** Every fragment of a batch carries the same signature by the primary. */
  readonly #primarySignatures = new Map<string, true>();
  readonly #capacity: number;

  constructor(private readonly epoch: Epoch) {
    this.#capacity = REMEMBERED_PER_VALIDATOR * Math.min(epoch.validators.size, 64);
  }

  /** Null unless the bytes are an item that `matters`, signed for this epoch. `id` is a hash that covers them. */
  check(id: TxId, bytes: Uint8Array, matters: (item: Item) => boolean): Item | null {
    const known = this.#items.get(id);
    const item = known ?? decodeItem(bytes);
    if (item === null || !matters(item)) return null;
    if (known !== undefined) return known;
    if (!isSigned(item, this.epoch)) return null;
    if (item.type === 'fragment') {
      const key = [item.shard, item.term, item.seq, item.digest, toHex(item.primarySignature)].join();
      if (!this.#primarySignatures.has(key) && !isSignedByPrimary(item, item.primarySignature, this.epoch))
        return null;
      this.#remember(this.#primarySignatures, key, true);
    }
    this.#remember(this.#items, id, item);
    return item;
  }

  #remember<T>(cache: Map<string, T>, key: string, value: T): void {
    if (cache.size >= this.#capacity) cache.clear();
    cache.set(key, value);
  }
}
