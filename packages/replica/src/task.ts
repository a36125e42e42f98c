import type { Awaitable } from '@consensus-engines/core';

/**
 * An async function without promises: `yield* wait(x)` stands for `await x`. Values that are ready cost no
 * turn of the event loop, so the simulator can run a replica synchronously and in an order that it chooses.
 */
export type Task<T = void> = Generator<PromiseLike<unknown>, T, unknown>;

export function* wait<T>(value: Awaitable<T>): Task<T> {
  const isPending = typeof (value as PromiseLike<T> | null | undefined)?.then === 'function';
  return (isPending ? yield value as PromiseLike<T> : value) as T;
}

/** Waits until `subscribe` calls back. */
export function until<T>(subscribe: (resume: (value: T) => void) => void): Task<T> {
  return wait({ then: subscribe } as unknown as PromiseLike<T>);
}

/** Runs tasks one at a time, in order of arrival. */
export class Mutex {
  readonly #waiting: (() => void)[] = [];
  #isHeld = false;
  #isHandingOver = false;

  *run<T>(task: Task<T>): Task<T> {
    if (this.#isHeld || this.#waiting.length > 0) yield* until<void>((resume) => this.#waiting.push(resume));
    this.#isHeld = true;
    // A task that throws halts the replica, and so keeps the lock: nothing may see what it left half done.
    const result = yield* task;
    this.#isHeld = false;
    this.#handOver();
    return result;
  }

  /** A loop, because a long queue of tasks that end at once would overflow the stack. */
  #handOver(): void {
    if (this.#isHandingOver) return;
    this.#isHandingOver = true;
    while (!this.#isHeld && this.#waiting.length > 0) this.#waiting.shift()?.();
    this.#isHandingOver = false;
  }
}
