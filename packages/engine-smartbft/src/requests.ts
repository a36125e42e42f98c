import type { Block, TxId } from '@consensus-engines/core';

/** How far execution may lag before a decided request looks like a waiting one. */
const REMEMBERED_BLOCKS = 16;

export interface Request {
  readonly arrivedAtMs: number;
  /** When the current leader became answerable for it. */
  sinceMs: number;
  stage: 'new' | 'forwarded' | 'overdue' | 'settled';
  /** The height being decided when it was forwarded. */
  forwardedAtHeight: number;
}

/**
 * The requests that are timed: each origin's oldest. The pool itself is the host's.
 * Those behind them wait their turn, however long the queue, and that is no fault of the leader's.
 */
export class Requests {
  /** The size of the whole pool. */
  count = 0;
  bytes = 0;
  timed = new Map<TxId, Request>();
  readonly #recentlyDecided: (readonly TxId[])[] = [];

  update(count: number, bytes: number, oldest: readonly TxId[], nowMs: number): void {
    const timed = new Map<TxId, Request>();
    for (const id of oldest) {
      timed.set(
        id,
        this.timed.get(id) ?? { arrivedAtMs: nowMs, sinceMs: nowMs, stage: 'new', forwardedAtHeight: 0 },
      );
    }
    this.count = count;
    this.bytes = bytes;
    this.timed = timed;
  }

  /** S4: a new leader gets every timer in full. */
  restart(nowMs: number): void {
    for (const request of this.timed.values()) {
      request.sinceMs = nowMs;
      if (request.stage !== 'settled') request.stage = 'new';
    }
  }

  /** S5: a request ends with its decision, although the pool holds it until the block has executed. */
  onDecided(block: Block): void {
    if (this.#recentlyDecided.push(block.payload.ids) > REMEMBERED_BLOCKS) this.#recentlyDecided.shift();
  }

  /** Those not yet decided. It searches whole blocks, so it is for when a timer has run out. */
  undecided(): [TxId, Request][] {
    const open = [...this.timed].filter(([, { stage }]) => stage !== 'settled');
    for (const [id, request] of open) {
      if (this.#recentlyDecided.some((ids) => ids.includes(id))) request.stage = 'settled';
    }
    return open.filter(([, { stage }]) => stage !== 'settled');
  }
}
