import type { TxId } from '@consensus-engines/core';
import { TxIdTable } from './tx-id-table.js';

/** Each removal leaves a mark until the next rebuild, so spare room makes rebuilds rare. */
const ROOM_FACTOR = 3;

/** Values by their transaction id, in no order. */
export class TxIdMap<Value extends { readonly id: TxId }> {
  size = 0;
  #values: (Value | undefined)[] = [];
  #table = this.#rebuild();

  has(id: TxId): boolean {
    return this.#table.find(id) >= 0;
  }

  get(id: TxId): Value | undefined {
    const slot = this.#table.find(id);
    return slot < 0 ? undefined : this.#values[slot];
  }

  /** Its id must not be there. */
  add(value: Value): void {
    if (this.#table.isFull) this.#table = this.#rebuild();
    this.#values[this.#table.claim(value.id)] = value;
    this.size += 1;
  }

  /** Returns what it removed. */
  take(id: TxId): Value | undefined {
    const slot = this.#table.find(id);
    if (slot < 0) return undefined;
    const value = this.#values[slot];
    this.#values[slot] = undefined;
    this.#table.vacate(slot);
    this.size -= 1;
    return value;
  }

  #rebuild(): TxIdTable {
    const slots = TxIdTable.slotsFor(ROOM_FACTOR * this.size);
    const table = new TxIdTable(slots, (slot, id) => this.#values[slot]?.id === id);
    const old = this.#values;
    this.#values = new Array<undefined>(slots).fill(undefined);
    for (const value of old) if (value !== undefined) this.#values[table.claim(value.id)] = value;
    return table;
  }
}
