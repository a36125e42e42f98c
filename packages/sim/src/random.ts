/** A seeded generator (sfc32). It uses integer arithmetic alone, so every machine draws the same numbers. */
export class Random {
  #a: number;
  #b: number;
  #c = 0x6a09e667;
  #counter = 1;

  /** Each label gives its own stream, so that a draw for one purpose does not shift those for another. */
  constructor(seed: number, label = '') {
    this.#a = seed | 0;
    this.#b = Math.floor(seed / 2 ** 32) | 0;
    for (let at = 0; at < label.length; at++) this.#c = Math.imul(this.#c ^ label.charCodeAt(at), 0x01000193);
    for (let round = 0; round < 16; round++) this.next();
  }

  /** In [0, 1). */
  readonly next = (): number => {
    const result = (this.#a + this.#b + this.#counter) | 0;
    this.#counter = (this.#counter + 1) | 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  };

  /** A whole number from 0 to `bound` − 1. */
  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  chance(probability: number): boolean {
    return probability > 0 && this.next() < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    if (items.length === 0) throw new RangeError('There is nothing to pick from.');
    return items[this.below(items.length)] as Item;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.below(left.length), 1));
  }
}
