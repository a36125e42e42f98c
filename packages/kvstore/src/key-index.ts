import { randomInt } from 'node:crypto';

const MIN_SLOTS = 16;

/**
 * Finds a record's offset from its key's bytes. A `Map` would need a string for every write, and takes
 * twice the cache misses. This is open addressing: each slot is a hash and an offset plus one, or zeros.
 */
export class KeyIndex {
  size = 0;
  /** Clients choose the keys, so they must not know which collide. No result depends on it. */
  readonly #seed = randomInt(2 ** 31);
  #slots = new Uint32Array(2 * MIN_SLOTS);

  constructor(
    private readonly hasKey: (offset: number, source: Buffer, start: number, end: number) => boolean,
  ) {}

  hash(source: Buffer, start: number, end: number): number {
    let hash = this.#seed;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash ^ (source[at] as number), 0x5bd1e995);
      hash ^= hash >>> 15;
    }
    return hash >>> 2;
  }

  /** The slot that holds the key, or would. It is good until the next `put`. */
  find(hash: number, source: Buffer, start: number, end: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const offset = this.offsetIn(slot);
      if (offset < 0 || (slots[slot] === hash && this.hasKey(offset, source, start, end))) return slot;
    }
  }

  /** −1 if the slot is free. */
  offsetIn(slot: number): number {
    return (this.#slots[slot + 1] as number) - 1;
  }

  put(slot: number, hash: number, offset: number): void {
    if (this.offsetIn(slot) < 0) this.size += 1;
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = offset + 1;
    if (4 * this.size > this.#slots.length) this.#grow();
  }

  /** For when records have moved. Every key keeps its slot. */
  remap(moved: (offset: number) => number): void {
    for (let slot = 0; slot < this.#slots.length; slot += 2) {
      if (this.offsetIn(slot) >= 0) this.#slots[slot + 1] = moved(this.offsetIn(slot)) + 1;
    }
  }

  #grow(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Uint32Array(2 * old.length));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = ((old[from] as number) << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from] as number;
      slots[slot + 1] = old[from + 1] as number;
    }
  }
}
