import type { Cancel, Runtime } from './runtime.js';

interface Timer {
  readonly afterMs: number;
  /** Null for a plain timer. */
  readonly idleFromMs: number | null;
  dueMs: number;
  cancel: Cancel;
}

/** An engine's named timers, some of which allow for a leader that waits for transactions. */
export class EngineTimers {
  readonly #timers = new Map<string, Timer>();
  /** Since when the pool has held transactions without a break. */
  #busySinceMs = Infinity;

  constructor(
    private readonly runtime: Runtime,
    private readonly onFire: (name: string) => void,
  ) {}

  set(name: string, afterMs: number, afterIdle: boolean): void {
    this.cancel(name);
    const nowMs = this.runtime.nowMs();
    const timer: Timer = {
      afterMs,
      idleFromMs: afterIdle ? nowMs : null,
      dueMs: nowMs + afterMs,
      cancel: () => undefined,
    };
    this.#timers.set(name, timer);
    this.#schedule(name, timer);
  }

  cancel(name: string): void {
    this.#timers.get(name)?.cancel();
    this.#timers.delete(name);
  }

  cancelAll(): void {
    for (const name of this.#timers.keys()) this.cancel(name);
  }

  setBusy(isBusy: boolean): void {
    if (isBusy === this.#busySinceMs < Infinity) return;
    this.#busySinceMs = isBusy ? this.runtime.nowMs() : Infinity;
    // A timer that has become due later is put off only when it rings.
    for (const [name, timer] of this.#timers)
      if (this.#dueMs(timer) < timer.dueMs) this.#schedule(name, timer);
  }

  #dueMs({ afterMs, idleFromMs, dueMs }: Timer): number {
    if (idleFromMs === null) return dueMs;
    const idleEndMs = idleFromMs + this.runtime.parameters.idleIntervalMs;
    return Math.min(idleEndMs, Math.max(idleFromMs, this.#busySinceMs)) + afterMs;
  }

  #schedule(name: string, timer: Timer): void {
    timer.cancel();
    timer.dueMs = this.#dueMs(timer);
    timer.cancel = this.runtime.after(Math.max(0, timer.dueMs - this.runtime.nowMs()), () => {
      if (this.#dueMs(timer) > timer.dueMs) return this.#schedule(name, timer);
      this.#timers.delete(name);
      this.onFire(name);
    });
  }
}
