/** The fewest children per node with which a root reaches everyone in two hops. */
export function twoHopFanOut(size: number): number {
  let fanOut = 1;
  while (1 + fanOut + fanOut ** 2 < size) fanOut += 1;
  return fanOut;
}

/**
 * Kauri's layout of the validators. The leader has position 0, and position i has the children mi + 1 to mi + m.
 * The others follow in a ring. Each tree number starts it one group of inner nodes further on.
 */
export class Tree {
  readonly #start: number;
  /** How far round the ring the leader would stand. Those behind it move up. */
  readonly #leaderOffset: number;

  constructor(
    private readonly size: number,
    private readonly fanOut: number,
    private readonly leader: number,
    number: number,
  ) {
    const innerNodes = Math.max(1, Math.ceil((size - 1) / fanOut) - 1);
    this.#start = (((number - 1) % size) * innerNodes) % size;
    this.#leaderOffset = this.#offsetOf(leader);
  }

  /** Null for the root. */
  parentOf(validator: number): number | null {
    const position = this.#positionOf(validator);
    return position === 0 ? null : this.#validatorAt(Math.floor((position - 1) / this.fanOut));
  }

  childrenOf(validator: number): number[] {
    const first = this.#positionOf(validator) * this.fanOut + 1;
    const length = Math.max(0, Math.min(this.fanOut, this.size - first));
    return Array.from({ length }, (_, child) => this.#validatorAt(first + child));
  }

  /** The most hops from a validator down to a leaf. */
  heightOf(validator: number): number {
    let height = 0;
    for (let at = this.#positionOf(validator) * this.fanOut + 1; at < this.size; at = at * this.fanOut + 1)
      height += 1;
    return height;
  }

  /** Whether `validator` is `top` or below it. */
  isUnder(validator: number, top: number): boolean {
    let at: number | null = validator < this.size ? validator : null;
    while (at !== null && at !== top) at = this.parentOf(at);
    return at === top;
  }

  #offsetOf(validator: number): number {
    return (validator - this.#start + this.size) % this.size;
  }

  #positionOf(validator: number): number {
    if (validator === this.leader) return 0;
    const offset = this.#offsetOf(validator);
    return offset < this.#leaderOffset ? offset + 1 : offset;
  }

  #validatorAt(position: number): number {
    if (position === 0) return this.leader;
    return (this.#start + (position <= this.#leaderOffset ? position - 1 : position)) % this.size;
  }
}
