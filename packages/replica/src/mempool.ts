import { Payload, type TxId } from '@consensus-engines/core';
import { TX_PREFIX_BYTES } from '@consensus-engines/core/internal';
import { TxIdMap } from './tx-id-map.js';

interface Entry {
  readonly id: TxId;
  readonly transaction: Uint8Array;
  lane: Lane;
  previous: Entry | null;
  next: Entry | null;
  /** Equal to the pool's draw number while an ancestor of the block being built holds it. */
  excludedInDraw: number;
}

/** One origin's transactions, first in, first out. */
interface Lane {
  readonly origin: string;
  first: Entry | null;
  last: Entry | null;
  count: number;
  bytes: number;
  /** The draw in which its first transaction was last passed over for lack of room, if it still waits. */
  passedOverInDraw: number;
}

export interface Usage {
  readonly count: number;
  readonly bytes: number;
}

export function totalUsage(parts: readonly Usage[]): Usage {
  let [count, bytes] = [0, 0];
  for (const part of parts) [count, bytes] = [count + part.count, bytes + part.bytes];
  return { count, bytes };
}

/** What admission needs of a pool, sharded or not. */
export type Pool = Usage &
  Pick<Mempool, 'has' | 'get' | 'add' | 'remove' | 'move' | 'originOf' | 'usageOf' | 'ids'>;

/** Transactions that wait for a block, queued by origin so that builds can draw on all origins fairly. */
export class Mempool implements Usage {
  readonly #entries = new TxIdMap<Entry>();
  readonly #lanes = new Map<string, Lane>();
  #bytes = 0;
  #draws = 0;

  get count(): number {
    return this.#entries.size;
  }

  get bytes(): number {
    return this.#bytes;
  }

  has(id: TxId): boolean {
    return this.#entries.has(id);
  }

  get(id: TxId): Uint8Array | undefined {
    return this.#entries.get(id)?.transaction;
  }

  usageOf(origin: string): Usage {
    return this.#lanes.get(origin) ?? { count: 0, bytes: 0 };
  }

  /** The id must not be in the pool. */
  add(origin: string, id: TxId, transaction: Uint8Array): void {
    const entry: Entry = {
      id,
      transaction,
      lane: this.#lane(origin),
      previous: null,
      next: null,
      excludedInDraw: 0,
    };
    this.#entries.add(entry);
    this.#link(entry);
  }

  /** Moves a pooled transaction to the back of another origin's queue. */
  move(id: TxId, origin: string): void {
    const entry = this.#entries.get(id);
    if (entry === undefined || entry.lane.origin === origin) return;
    this.#unlink(entry);
    entry.lane = this.#lane(origin);
    this.#link(entry);
  }

  originOf(id: TxId): string | undefined {
    return this.#entries.get(id)?.lane.origin;
  }

  remove(id: TxId): boolean {
    const entry = this.#entries.take(id);
    if (entry === undefined) return false;
    this.#unlink(entry);
    return true;
  }

  /** Each origin's oldest transaction. */
  oldest(): Map<string, TxId> {
    const oldest = new Map<string, TxId>();
    for (const { origin, first } of this.#lanes.values()) if (first !== null) oldest.set(origin, first.id);
    return oldest;
  }

  /** The front of an origin's queue: at least one transaction, and more up to the limits. */
  front(origin: string, limit: Usage): TxId[] {
    const ids: TxId[] = [];
    let bytes = 0;
    for (let entry = this.#lanes.get(origin)?.first; entry && ids.length < limit.count; entry = entry.next) {
      bytes += entry.transaction.length;
      if (bytes > limit.bytes && ids.length > 0) break;
      ids.push(entry.id);
    }
    return ids;
  }

  ids(limitPerOrigin = Infinity): TxId[] {
    return [...this.#lanes.keys()].flatMap((origin) =>
      this.front(origin, { count: limitPerOrigin, bytes: Infinity }),
    );
  }

  /** Those of the ids that are in the pool. */
  payloadOf(ids: readonly TxId[]): Payload {
    return toPayload(ids.flatMap((id) => this.#entries.get(id) ?? []));
  }

  /** Takes one from each origin in turn, leaving out what `ancestors` hold. The pool keeps them all. */
  draw(ancestors: readonly Payload[], limit: Usage): Payload {
    const draw = ++this.#draws;
    for (const { ids } of ancestors) {
      for (const id of ids) {
        const entry = this.#entries.get(id);
        if (entry !== undefined) entry.excludedInDraw = draw;
      }
    }
    // Whoever has been passed over longest goes first, or a large transaction might never find room.
    const lanes = [...this.#lanes.values()].sort((a, b) => a.passedOverInDraw - b.passedOverInDraw);
    let cursors = lanes.flatMap(({ first }) => available(first, draw) ?? []);
    const drawn: Entry[] = [];
    let bytes = 0;
    for (let turn = 0; cursors.length > 0; turn++) {
      const following: Entry[] = [];
      for (const entry of cursors) {
        const size = TX_PREFIX_BYTES + entry.transaction.length;
        const fits = drawn.length === 0 || (drawn.length < limit.count && bytes + size <= limit.bytes);
        if (turn === 0)
          entry.lane.passedOverInDraw = fits ? NOT_PASSED_OVER : Math.min(draw, entry.lane.passedOverInDraw);
        if (!fits) continue;
        drawn.push(entry);
        bytes += size;
        const next = available(entry.next, draw);
        if (next !== null) following.push(next);
      }
      cursors = following;
    }
    return toPayload(drawn);
  }

  #lane(origin: string): Lane {
    let lane = this.#lanes.get(origin);
    if (lane === undefined) {
      lane = { origin, first: null, last: null, count: 0, bytes: 0, passedOverInDraw: NOT_PASSED_OVER };
      this.#lanes.set(origin, lane);
    }
    return lane;
  }

  #link(entry: Entry): void {
    const { lane } = entry;
    entry.previous = lane.last;
    entry.next = null;
    if (lane.last === null) lane.first = entry;
    else lane.last.next = entry;
    lane.last = entry;
    lane.count += 1;
    lane.bytes += entry.transaction.length;
    this.#bytes += entry.transaction.length;
  }

  #unlink(entry: Entry): void {
    const { lane, previous, next } = entry;
    if (previous === null) lane.first = next;
    else previous.next = next;
    if (next === null) lane.last = previous;
    else next.previous = previous;
    // A dead entry in the old generation would otherwise keep its young successors alive.
    entry.previous = entry.next = null;
    lane.count -= 1;
    lane.bytes -= entry.transaction.length;
    this.#bytes -= entry.transaction.length;
    if (lane.count === 0) this.#lanes.delete(lane.origin);
  }
}

const NOT_PASSED_OVER = Number.MAX_SAFE_INTEGER;

function available(from: Entry | null, draw: number): Entry | null {
  let entry = from;
  while (entry !== null && entry.excludedInDraw === draw) entry = entry.next;
  return entry;
}

function toPayload(entries: readonly Entry[]): Payload {
  return Payload.of(
    entries.map(({ transaction }) => transaction),
    entries.map(({ id }) => id),
  );
}
