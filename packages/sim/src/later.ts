import type { Awaitable } from '@consensus-engines/core';

/**
 * A thenable that virtual time settles, in place of a promise, which would need the real event loop.
 * The replica calls `then` once and ignores what it returns.
 */
export function later<Value>(
  start: (resolve: (value: Value) => void, reject: (error: unknown) => void) => void,
): PromiseLike<Value> {
  return { then: start } as unknown as PromiseLike<Value>;
}

export function isThenable<Value>(value: Awaitable<Value>): value is PromiseLike<Value> {
  return typeof (value as Partial<PromiseLike<Value>> | null | undefined)?.then === 'function';
}
