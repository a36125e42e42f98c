import { backoffMs, type EpochContext } from '@consensus-engines/core';
import type { SmartBftOptions } from './options.js';

/** Only guards against overflow. */
const MAX_TIMEOUT_MS = 7 * 24 * 3_600_000;
const HEARTBEATS_PER_TIMEOUT = 4;
const MAX_RESEND_DOUBLINGS = 2;
/** Timeouts halve again only if a decision would have fitted twice into the halved one. */
const RELAX_MARGIN = 4;

/** Every duration that the engine uses. Those that judge a leader double with each view change. */
export class Timeouts {
  readonly #baseMs: number;
  readonly #forwardMs: number;
  readonly #complainMs: number;
  readonly #heartbeatMs: number;
  #doublings = 0;

  constructor(
    { baseTimeoutMs, idleIntervalMs }: EpochContext,
    private readonly options: SmartBftOptions,
  ) {
    this.#baseMs = baseTimeoutMs;
    this.#forwardMs = options.forwardMs || Math.ceil(baseTimeoutMs / 2);
    this.#complainMs = options.complainMs || Math.ceil(baseTimeoutMs / 2);
    this.#heartbeatMs = options.heartbeatTimeoutMs || idleIntervalMs + baseTimeoutMs;
  }

  /** From a request's arrival until it is forwarded. */
  get forwardMs(): number {
    return this.#forwardMs + this.options.batchWaitMs;
  }

  /** From a request's arrival until the complaint. */
  get overdueMs(): number {
    return this.#stretched(this.#forwardMs + this.#complainMs) + this.options.batchWaitMs;
  }

  /** From a request's arrival until it is dropped. */
  get removeMs(): number {
    const { removeMs } = this.options;
    return removeMs === 0 ? Infinity : this.forwardMs + this.#complainMs + removeMs;
  }

  get heartbeatIntervalMs(): number {
    return Math.ceil(this.#heartbeatMs / HEARTBEATS_PER_TIMEOUT);
  }

  get silenceMs(): number {
    return this.#heartbeatMs + this.#stretched(this.#baseMs) - this.#baseMs;
  }

  get viewChangeMs(): number {
    return this.#stretched(this.#baseMs);
  }

  get resendMs(): number {
    return Math.ceil(this.#baseMs / 2) * 2 ** Math.min(this.#doublings, MAX_RESEND_DOUBLINGS);
  }

  backOff(): void {
    if (this.viewChangeMs < MAX_TIMEOUT_MS) this.#doublings += 1;
  }

  /** Going straight back to the base would cost a slow network a view change for every block. */
  relax(decisionTookMs: number): void {
    while (this.#doublings > 0 && RELAX_MARGIN * decisionTookMs <= this.overdueMs) this.#doublings -= 1;
  }

  #stretched(ms: number): number {
    return backoffMs(ms, this.#doublings, 2, MAX_TIMEOUT_MS);
  }
}
