import { TX_ID_BYTES, type TxId } from '@consensus-engines/core';
import { TxIdTable } from './tx-id-table.js';

/** Transaction ids, packed in the order that they were added. It keeps no string alive. */
export class TxIdSet {
  size = 0;
  #ids = Buffer.alloc(0);
  /** For each slot, the position of its id. */
  #positions = new Uint32Array(0);
  #table: TxIdTable;

  constructor(packed: Uint8Array = new Uint8Array(0)) {
    this.#table = this.#rebuild(packed);
  }

  /** A view, good until the next `clear`. */
  get packed(): Uint8Array {
    return this.#ids.subarray(0, this.size * TX_ID_BYTES);
  }

  has(id: TxId): boolean {
    return this.#table.find(id) >= 0;
  }

  /** False if it was there already. */
  add(id: TxId): boolean {
    if (this.has(id)) return false;
    if (this.#table.isFull) this.#table = this.#rebuild(this.packed);
    const ids = this.#ids;
    for (let byte = 0, at = this.size * TX_ID_BYTES; byte < TX_ID_BYTES; byte++)
      ids[at++] = id.charCodeAt(byte);
    this.#positions[this.#table.claim(id)] = this.size++;
    return true;
  }

  /** Keeps the memory, for the next ids. */
  clear(): void {
    this.size = 0;
    this.#table.clear();
  }

  #holds(slot: number, id: TxId): boolean {
    const start = (this.#positions[slot] as number) * TX_ID_BYTES;
    for (let byte = 0; byte < TX_ID_BYTES; byte++)
      if (this.#ids[start + byte] !== id.charCodeAt(byte)) return false;
    return true;
  }

  /** Holds these ids, with room for more. */
  #rebuild(packed: Uint8Array): TxIdTable {
    this.size = Math.floor(packed.length / TX_ID_BYTES);
    const table = new TxIdTable(TxIdTable.slotsFor(this.size + 1), (slot, id) => this.#holds(slot, id));
    this.#positions = new Uint32Array(table.slots);
    this.#ids = Buffer.alloc(TxIdTable.capacityOf(table.slots) * TX_ID_BYTES);
    this.#ids.set(packed);
    for (let position = 0; position < this.size; position++) {
      const id = this.#ids.toString('latin1', position * TX_ID_BYTES, (position + 1) * TX_ID_BYTES);
      this.#positions[table.claim(id)] = position;
    }
    return table;
  }
}
