export interface Buffered<Message> {
  readonly from: number;
  readonly index: number;
  readonly message: Message;
}

/**
 * Holds messages that came early, by height or round. Each sender has its own share, so a flood displaces
 * only the flooder's messages: the furthest ahead go first, and resends or sync make up for them.
 */
export class FutureBuffer<Message> {
  #held: Buffered<Message>[] = [];
  readonly #countBySender = new Map<number, number>();

  constructor(private readonly maxPerSender: number) {}

  get size(): number {
    return this.#held.length;
  }

  add(from: number, index: number, message: Message): void {
    this.#held.push({ from, index, message });
    const count = this.#countBySender.get(from) ?? 0;
    if (count < this.maxPerSender) {
      this.#countBySender.set(from, count + 1);
      return;
    }
    const furthest = this.#held
      .filter((held) => held.from === from)
      .reduce((worst, held) => (held.index >= worst.index ? held : worst));
    this.#held.splice(this.#held.indexOf(furthest), 1);
  }

  /** Returns the messages for `index` in order of arrival, and forgets those and all earlier ones. */
  take(index: number): Buffered<Message>[] {
    const due = this.#held.filter((held) => held.index <= index);
    this.#held = this.#held.filter((held) => held.index > index);
    for (const { from } of due) this.#countBySender.set(from, (this.#countBySender.get(from) ?? 1) - 1);
    return due.filter((held) => held.index === index);
  }
}
