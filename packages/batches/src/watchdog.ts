import type { TxId } from '@consensus-engines/core';
import type { ShardPool } from './host.js';

/** The length of a tick, as a share of the base timeout. */
export const TICK = 0.5;
/** A transaction that stays its origin's oldest for this long is sent again. */
const FORWARD_TICKS = 3;
/** After that, the primary has this long. It doubles with each term that ordered nothing. */
const COMPLAIN_TICKS = 4;
const MAX_DOUBLINGS = 6;

/**
 * Rule 7, censorship resistance. Only each origin's oldest transaction is timed, so that a deep pool
 * that keeps moving deposes nobody.
 */
export class Watchdog {
  #waiting = new Map<string, { readonly id: TxId; readonly ticks: number }>();

  constructor(private readonly pool: ShardPool) {}

  restart(): void {
    this.#waiting.clear();
  }

  /** Resends what is overdue, and returns whether the primary has earned a complaint. Null means that we are it. */
  tick(primary: number | null, fruitlessTerms: number): boolean {
    const patience = FORWARD_TICKS + COMPLAIN_TICKS * 2 ** Math.min(fruitlessTerms, MAX_DOUBLINGS);
    const before = this.#waiting;
    this.#waiting = new Map();
    let isCensored = false;
    for (const { origin, id, isOwn } of this.pool.oldest()) {
      const earlier = before.get(origin);
      const ticks = earlier?.id === id ? earlier.ticks + 1 : 0;
      this.#waiting.set(origin, { id, ticks });
      isCensored ||= ticks >= patience;
      if (primary === null || ticks === 0 || ticks % FORWARD_TICKS !== 0) continue;
      // One holder cannot depose a primary, so it makes every party a holder. Others do so only when that has failed.
      this.pool.sendOverdue(origin, isOwn || ticks >= patience ? 'all' : primary);
      if (isOwn && ticks === FORWARD_TICKS) this.pool.sendOwn(primary);
    }
    return isCensored;
  }
}
