import { Payload, type TxId } from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import type { PeerId } from './driver.js';
import type { Mempool, Usage } from './mempool.js';
import { Packet } from './packet.js';
import { Alarm, type Runtime } from './runtime.js';

/** A lone transaction leaves at once. Under load, this much time gathers a batch. */
const BATCH_INTERVAL_MS = 5;
/** A forward ends with the request that takes it past either size. */
export const MAX_FORWARD: Usage = { count: 8192, bytes: 256 * 1024 };

/** The room that a pool keeps for each peer's overdue transactions. */
export const OVERDUE_RESERVE: Usage = { count: 1024, bytes: 256 * 1024 };
const OWN_RESEND: Usage = { count: 512, bytes: 64 * 1024 };
/** Shared among the other origins, since every node resends for them. */
const OTHERS_RESEND: Usage = { count: 128, bytes: 16 * 1024 };
const MAX_CHECKS_BETWEEN_RESENDS = 8;

/** Passes accepted transactions on to the validators, and again while they are overdue. */
export class Forwarder {
  readonly #batchAlarm: Alarm;
  readonly #overdueAlarm: Alarm;
  #batch: Payload[] = [];
  #batchBytes = 0;
  #batchCount = 0;
  /** The height when the batch began: none of it had been executed by then. */
  #batchHeight = 0;
  #lastBatchMs = -Infinity;
  /** Only each origin's oldest is timed. A deep pool that is moving is not overdue. */
  #oldest = new Map<string, { readonly id: TxId; readonly checks: number }>();

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly pool: Mempool,
    /** Replaces sending to every validator, on a chain with batches. */
    private readonly route: ((payload: Payload, executed: number) => void) | null,
  ) {
    this.#batchAlarm = new Alarm(runtime, () => this.#sendBatch());
    this.#overdueAlarm = new Alarm(runtime, () => this.#resendOverdue());
  }

  /** A pause would prolong the leader's idle wait, so only a node that `isBusy` gathers a batch. */
  enqueue(payload: Payload, isBusy: boolean): void {
    const isFull =
      this.#batchBytes + payload.bytes.length > MAX_FORWARD.bytes ||
      this.#batchCount + payload.count > MAX_FORWARD.count;
    if (isFull) this.#sendBatch();
    if (this.#batch.length === 0) this.#batchHeight = this.state.height;
    this.#batch.push(payload);
    this.#batchBytes += payload.bytes.length;
    this.#batchCount += payload.count;

    this.#batchAlarm.ensure(
      isBusy ? Math.max(0, this.#lastBatchMs + BATCH_INTERVAL_MS - this.runtime.nowMs()) : 0,
    );
  }

  sendOverdue(payload: Payload, to: readonly PeerId[] | 'all'): void {
    if (payload.count > 0)
      this.#send(to === 'all' ? this.#validators() : to, payload.bytes, this.state.height, true);
  }

  /** For the host's own transactions, which are small and must not queue behind users'. */
  sendUrgent(payload: Payload): void {
    const envelope = {
      type: 'transactions',
      executed: this.state.height,
      overdue: true,
      payload: payload.bytes,
    } as const;
    this.runtime.sendPacket(this.#validators(), Packet.of(envelope, 'consensus'));
  }

  watchForOverdue(): void {
    if (this.pool.count > 0) this.#overdueAlarm.ensure(this.runtime.parameters.baseTimeoutMs);
  }

  #sendBatch(): void {
    if (this.#batch.length === 0) return;
    const payload = Payload.concat(this.#batch);
    this.#batch = [];
    this.#batchBytes = this.#batchCount = 0;
    this.#lastBatchMs = this.runtime.nowMs();
    if (this.route === null) this.#send(this.#validators(), payload.bytes, this.#batchHeight, false);
    else this.route(payload, this.#batchHeight);
  }

  #resendOverdue(): void {
    const before = this.#oldest;
    this.#oldest = new Map();
    const others: string[] = [];
    for (const [origin, id] of this.pool.oldest()) {
      const earlier = before.get(origin);
      const checks = earlier?.id === id ? earlier.checks + 1 : 0;
      this.#oldest.set(origin, { id, checks });
      if (checks === 0 || !isResendDue(checks)) continue;
      if (origin.startsWith(this.runtime.options.identity)) {
        this.sendOverdue(this.pool.payloadOf(this.pool.front(origin, OWN_RESEND)), 'all');
      } else if (checks > 1) {
        others.push(origin);
      }
    }
    const share = { count: OTHERS_RESEND.count / others.length, bytes: OTHERS_RESEND.bytes / others.length };
    const ids = others.flatMap((origin) => this.pool.front(origin, share));
    // One large transaction from each of many origins would not fit in a packet.
    const large = new Set(ids.filter((id) => (this.pool.get(id)?.length ?? 0) > OTHERS_RESEND.bytes));
    for (const id of large) this.sendOverdue(this.pool.payloadOf([id]), 'all');
    this.sendOverdue(
      this.pool.payloadOf(ids.filter((id) => !large.has(id)).slice(0, OTHERS_RESEND.count)),
      'all',
    );
    this.watchForOverdue();
  }

  #validators(): PeerId[] {
    return this.state.epoch.voters.map(({ identity }) => identity);
  }

  #send(to: readonly PeerId[], payload: Uint8Array, executed: number, overdue: boolean): void {
    this.runtime.send(to, { type: 'transactions', executed, overdue, payload });
  }
}

/** At checks 1, 2, 4 and 8, and then every 8, so that a stalled chain is not flooded. */
function isResendDue(checks: number): boolean {
  return (checks & (checks - 1)) === 0 || checks % MAX_CHECKS_BETWEEN_RESENDS === 0;
}
