/** `baseMs × factor^attempt`, up to a cap. Safe for any attempt, however large. */
export function backoffMs(baseMs: number, attempt: number, factor: number, capMs: number): number {
  return Math.min(capMs, Math.round(baseMs * factor ** attempt));
}

/** Lets each key through at most once per interval. Keys must come from a bounded set, such as validators. */
export class RateLimit<Key = number> {
  readonly #lastMs = new Map<Key, number>();

  constructor(private readonly intervalMs: number) {}

  allows(key: Key, nowMs: number): boolean {
    const lastMs = this.#lastMs.get(key);
    if (lastMs !== undefined && nowMs - lastMs < this.intervalMs) return false;
    this.#lastMs.set(key, nowMs);
    return true;
  }
}
