import { randomBytes } from 'node:crypto';
import { txIdOf } from '@consensus-engines/core';
import type { LoadSettings } from '@consensus-engines/formats';
import { type NetworkNode, nodeOf } from './network.js';
import type { Testnet } from './testnet.js';
import { nowMs } from './time.js';

export const KEY_COUNT = 100_000;
const MIN_TICK_MS = 5;
/** Half of a node's default request limit. */
export const MAX_REQUEST_BYTES = 2 ** 20;
const MAX_REQUESTS_PER_NODE = 8;
/** Latency is measured on about this many transactions a second. */
const SAMPLES_PER_SECOND = 1000;

/** Each transaction must differ from all others, or the chain skips it as a repeat. */
export type TransactionMaker = (sequence: number, sizeBytes: number) => Uint8Array;

export interface LoadTotals {
  accepted: number;
  /** Refused one by one: by the application, as repeats, or as too large. */
  rejected: number;
  /** Met a full pool or a node that did not answer, or could not be sent in time. */
  missed: number;
  lastRejection?: string;
}

/** `key=value` over 100,000 keys. The salt tells them from those of an earlier run on the same chain. */
export function keyValueTransactions(): TransactionMaker {
  const salt = randomBytes(4).toString('hex');
  return (sequence, sizeBytes) =>
    Buffer.from(`load/${sequence % KEY_COUNT}=${salt}-${sequence}`.padEnd(sizeBytes, '.'), 'latin1');
}

/** Offers transactions at a steady rate through POST /txs, whether or not the chain keeps up. */
export class Load {
  readonly totals: LoadTotals = { accepted: 0, rejected: 0, missed: 0 };
  readonly #startedMs = nowMs();
  readonly #requests = new Map<number, number>();
  readonly #sampleBelow: number;
  #timer: NodeJS.Timeout | undefined;
  #sequence = 0;
  #turn = 0;

  constructor(
    private readonly testnet: Testnet,
    private readonly settings: Omit<LoadSettings, 'backlog'>,
    private readonly transaction = keyValueTransactions(),
  ) {
    this.#sampleBelow = Math.min(256, Math.ceil((256 * SAMPLES_PER_SECOND) / settings.rate));
    if (settings.rate === 0) return;
    testnet.sampleTransactions(this.#sampleBelow);
    this.#tick();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #dueMs(sequence: number): number {
    return this.#startedMs + (1000 * sequence) / this.settings.rate;
  }

  #tick(): void {
    const { rate, sizeBytes, untilMs = Infinity } = this.settings;
    const elapsedMs = nowMs() - this.#startedMs;
    const due = Math.min(Math.floor((rate * elapsedMs) / 1000) + 1, Math.ceil((rate * untilMs) / 1000));
    const targets = this.settings.to.filter((id) => this.testnet.stateOf(id) === 'running');
    const share = Math.min(
      Math.ceil((due - this.#sequence) / targets.length),
      Math.max(1, Math.floor(MAX_REQUEST_BYTES / sizeBytes)),
    );
    for (let tried = 0; tried < targets.length && this.#sequence < due; tried++) {
      const node = nodeOf(this.testnet.network, targets[this.#turn++ % targets.length] ?? 0);
      if ((this.#requests.get(node.id) ?? 0) < MAX_REQUESTS_PER_NODE)
        void this.#send(node, Math.min(share, due - this.#sequence));
    }
    // What could not leave within a second is given up, so that an overload builds no queue here.
    const overdue = Math.max(0, due - this.#sequence - Math.ceil(rate));
    this.totals.missed += overdue;
    this.#sequence += overdue;
    if (elapsedMs >= untilMs) return;
    this.#timer = setTimeout(
      () => this.#tick(),
      Math.min(1000, Math.max(MIN_TICK_MS, Math.ceil(this.#dueMs(this.#sequence) - nowMs()))),
    );
  }

  async #send({ id, client }: NetworkNode, count: number): Promise<void> {
    const first = this.#sequence;
    this.#sequence += count;
    this.#requests.set(id, (this.#requests.get(id) ?? 0) + 1);
    try {
      const answer = await client.submit(
        Array.from({ length: count }, (_, index) => this.#make(first + index, id)),
      );
      this.totals.accepted += answer?.accepted ?? 0;
      this.totals.rejected += answer?.rejected.length ?? 0;
      this.totals.missed += answer === null ? count : 0;
      this.totals.lastRejection = answer?.rejected[0]?.reason ?? this.totals.lastRejection;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      this.totals[code === 'UNREACHABLE' ? 'missed' : 'rejected'] += count;
      if (code !== 'UNREACHABLE') this.totals.lastRejection = message;
    }
    this.#requests.set(id, (this.#requests.get(id) ?? 1) - 1);
  }

  #make(sequence: number, node: number): Uint8Array {
    const transaction = this.transaction(sequence, this.settings.sizeBytes);
    const id = txIdOf(transaction);
    if (id.charCodeAt(0) < this.#sampleBelow) this.testnet.meter.expect(id, node, this.#dueMs(sequence));
    return transaction;
  }
}
