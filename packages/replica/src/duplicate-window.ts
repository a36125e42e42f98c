import { TX_ID_BYTES, type TxId } from '@consensus-engines/core';
import { TxIdSet } from './tx-id-set.js';

export interface WindowBounds {
  /** The first heights of the older and the recent generation. */
  readonly olderFrom: number;
  readonly recentFrom: number;
  readonly olderCount: number;
}

/**
 * The ids of the latest transactions, alike on every node. Two generations take turns, so forgetting costs
 * nothing per transaction, and the window holds from `size` to about twice as many.
 */
export class DuplicateWindow {
  #older = new TxIdSet();
  #recent = new TxIdSet();
  #olderFrom = 1;
  #recentFrom = 1;

  constructor(private readonly size: number) {}

  has(id: TxId): boolean {
    return this.#recent.has(id) || this.#older.has(id);
  }

  /** False for a repeat. */
  add(id: TxId): boolean {
    return !this.#older.has(id) && this.#recent.add(id);
  }

  endBlock(height: number): void {
    if (this.#recent.size < this.size) return;
    [this.#older, this.#recent] = [this.#recent, this.#older];
    this.#recent.clear();
    [this.#olderFrom, this.#recentFrom] = [this.#recentFrom, height + 1];
  }

  /** Whether it holds every transaction executed after a height. */
  coversAfter(height: number): boolean {
    return height + 1 >= this.#olderFrom;
  }

  save(): { bounds: WindowBounds; ids: Uint8Array } {
    return {
      bounds: { olderFrom: this.#olderFrom, recentFrom: this.#recentFrom, olderCount: this.#older.size },
      ids: Buffer.concat([this.#older.packed, this.#recent.packed]),
    };
  }

  restore({ olderFrom, recentFrom, olderCount }: WindowBounds, ids: Uint8Array): void {
    this.#older = new TxIdSet(ids.subarray(0, olderCount * TX_ID_BYTES));
    this.#recent = new TxIdSet(ids.subarray(olderCount * TX_ID_BYTES));
    this.#olderFrom = olderFrom;
    this.#recentFrom = recentFrom;
  }
}
