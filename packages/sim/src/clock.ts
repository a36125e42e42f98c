export interface ClockEvent {
  readonly atMs: number;
  readonly order: number;
  /** Null cancels the event. */
  action: (() => void) | null;
  /** Scheduled straight after this one, for the same time. It takes this one's place in the heap. */
  next: ClockEvent | null;
}

function precedes(a: ClockEvent, b: ClockEvent): boolean {
  return a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);
}

/** Virtual time. Events run in order of time, and those of one instant in the order that they were scheduled. */
export class Clock {
  nowMs = 0;
  /** Counts up until time moves on, and so exposes a loop that takes no time. */
  eventsThisInstant = 0;
  #order = 0;
  readonly #heap: ClockEvent[] = [];
  /** The last event scheduled, while it waits. */
  #newest: ClockEvent | null = null;

  /** A time in the past means now. */
  at(atMs: number, action: () => void): ClockEvent {
    const event = { atMs: atMs > this.nowMs ? atMs : this.nowMs, order: this.#order++, action, next: null };
    const previous = this.#newest;
    this.#newest = event;
    // A broadcast over equal links then takes one place in the heap.
    if (previous?.atMs === event.atMs) return (previous.next = event);
    const heap = this.#heap;
    let place = heap.length;
    while (place > 0) {
      const parent = heap[(place - 1) >> 1] as ClockEvent;
      if (parent.atMs <= event.atMs) break;
      heap[place] = parent;
      place = (place - 1) >> 1;
    }
    heap[place] = event;
    return event;
  }

  after(delayMs: number, action: () => void): ClockEvent {
    return this.at(this.nowMs + delayMs, action);
  }

  /** Runs the next event that is due by `limitMs`. If there is none, moves to a finite limit and returns false. */
  step(limitMs: number): boolean {
    for (;;) {
      const event = this.#heap[0];
      if (event === undefined || event.atMs > limitMs) {
        if (limitMs !== Infinity) this.#moveTo(limitMs);
        return false;
      }
      if (event === this.#newest) this.#newest = null;
      if (event.next === null) this.#removeFirst();
      else this.#heap[0] = event.next;
      event.next = null;
      if (event.action === null) continue;
      this.#moveTo(event.atMs);
      this.eventsThisInstant++;
      event.action();
      return true;
    }
  }

  #moveTo(atMs: number): void {
    if (atMs <= this.nowMs) return;
    this.nowMs = atMs;
    this.eventsThisInstant = 0;
  }

  #removeFirst(): void {
    const heap = this.#heap;
    const last = heap.pop() as ClockEvent;
    const size = heap.length;
    if (size === 0) return;
    let place = 0;
    for (let child = 1; child < size; child = 2 * place + 1) {
      if (child + 1 < size && precedes(heap[child + 1] as ClockEvent, heap[child] as ClockEvent)) child++;
      const earlier = heap[child] as ClockEvent;
      if (precedes(last, earlier)) break;
      heap[place] = earlier;
      place = child;
    }
    heap[place] = last;
  }
}
