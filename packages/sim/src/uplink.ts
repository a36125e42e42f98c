import type { Packet } from '@consensus-engines/replica';
import type { Clock } from './clock.js';

/** A packet that would wait longer is lost, as in a real node's bounded queues. */
const MAX_WAIT_MS = 30_000;

interface Transfer {
  readonly durationMs: number;
  readonly depart: () => void;
  next: Transfer | null;
}

/** One node's outgoing bandwidth. Consensus packets go in order and interrupt the others, which get what is left. */
export class Uplink {
  #consensusFreeAtMs = 0;
  /** When the first of the other packets will have left, unless it is interrupted again. */
  #bulkDoneAtMs = 0;
  #bulkQueuedMs = 0;
  #lastBulk: Transfer | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly bitsPerSecond: number,
  ) {}

  /** Calls `depart` once the packet's last bit has left. */
  send(packet: Packet, depart: () => void): void {
    const { nowMs } = this.clock;
    const durationMs = (packet.bytes.length * 8000) / this.bitsPerSecond;
    if (packet.traffic === 'consensus') {
      if (this.#consensusFreeAtMs - nowMs > MAX_WAIT_MS) return;
      this.#consensusFreeAtMs = Math.max(nowMs, this.#consensusFreeAtMs) + durationMs;
      this.#bulkDoneAtMs += durationMs;
      this.clock.at(this.#consensusFreeAtMs, depart);
      return;
    }
    if (this.#bulkQueuedMs > MAX_WAIT_MS) return;
    const transfer: Transfer = { durationMs, depart, next: null };
    this.#bulkQueuedMs += durationMs;
    if (this.#lastBulk === null) this.#begin(transfer);
    else this.#lastBulk.next = transfer;
    this.#lastBulk = transfer;
  }

  #begin(transfer: Transfer): void {
    this.#bulkDoneAtMs = Math.max(this.clock.nowMs, this.#consensusFreeAtMs) + transfer.durationMs;
    this.#finish(transfer);
  }

  #finish(transfer: Transfer): void {
    this.clock.at(this.#bulkDoneAtMs, () => {
      if (this.clock.nowMs < this.#bulkDoneAtMs) return this.#finish(transfer);
      this.#bulkQueuedMs -= transfer.durationMs;
      transfer.depart();
      if (transfer.next === null) this.#lastBulk = null;
      else this.#begin(transfer.next);
    });
  }
}
