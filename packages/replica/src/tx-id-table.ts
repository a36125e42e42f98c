import type { TxId } from '@consensus-engines/core';

const MIN_SLOTS = 16;
const FREE = 0;
const VACATED = 1;

/**
 * The slots of a hash table of transaction ids. A large `Map` hashes each id again and misses the cache
 * several times for each look-up. Here a look-up mostly reads one byte, its slot's tag.
 *
 * Ids are hashes, so their bytes serve as the tag, the first slot and the step to the next. As the step
 * differs from id to id, a client that grinds out ids with one first slot makes no long chain.
 */
export class TxIdTable {
  readonly #tags: Uint8Array;
  #claimed = 0;

  /** `slots` is a power of two. The owner keeps what each slot holds. */
  constructor(
    readonly slots: number,
    private readonly holds: (slot: number, id: TxId) => boolean,
  ) {
    this.#tags = new Uint8Array(slots);
  }

  static capacityOf(slots: number): number {
    return (3 * slots) / 4;
  }

  static slotsFor(count: number): number {
    let slots = MIN_SLOTS;
    while (TxIdTable.capacityOf(slots) < count) slots *= 2;
    return slots;
  }

  /** Vacated slots count too, so the owner must now move to a new table. */
  get isFull(): boolean {
    return this.#claimed === TxIdTable.capacityOf(this.slots);
  }

  /** −1 if the id is not there. */
  find(id: TxId): number {
    const [tags, mask, tag] = [this.#tags, this.slots - 1, tagOf(id)];
    for (let slot = firstSlotOf(id) & mask; tags[slot] !== FREE; slot = (slot + stepOf(id)) & mask) {
      if (tags[slot] === tag && this.holds(slot, id)) return slot;
    }
    return -1;
  }

  /** A slot for an id that is not there. */
  claim(id: TxId): number {
    const [tags, mask] = [this.#tags, this.slots - 1];
    let slot = firstSlotOf(id) & mask;
    while ((tags[slot] as number) > VACATED) slot = (slot + stepOf(id)) & mask;
    if (tags[slot] === FREE) this.#claimed += 1;
    tags[slot] = tagOf(id);
    return slot;
  }

  vacate(slot: number): void {
    this.#tags[slot] = VACATED;
  }

  clear(): void {
    this.#tags.fill(FREE);
    this.#claimed = 0;
  }
}

function tagOf(id: TxId): number {
  return Math.max(VACATED + 1, id.charCodeAt(0));
}

function firstSlotOf(id: TxId): number {
  return (id.charCodeAt(1) << 16) | (id.charCodeAt(2) << 8) | id.charCodeAt(3);
}

/** Odd, so that the steps reach every slot. */
function stepOf(id: TxId): number {
  return (id.charCodeAt(4) << 16) | (id.charCodeAt(5) << 8) | id.charCodeAt(6) | 1;
}
