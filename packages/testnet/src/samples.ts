import { createHistogram } from 'node:perf_hooks';
import type { Percentiles, QuantilePoint } from '@consensus-engines/formats';

const QUANTILES = [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999, 1];

/** Durations in an HDR histogram: three significant digits, in memory that does not grow. */
export class Durations {
  readonly #microseconds = createHistogram();

  add(ms: number): void {
    this.#microseconds.record(Math.max(1, Math.round(ms * 1000)));
  }

  percentiles(): Percentiles | undefined {
    const { count, mean, max } = this.#microseconds;
    return count === 0
      ? undefined
      : { p50: this.#at(0.5), p99: this.#at(0.99), mean: Math.round(mean) / 1000, max: max / 1000 };
  }

  distribution(): QuantilePoint[] | undefined {
    return this.#microseconds.count === 0
      ? undefined
      : QUANTILES.map((quantile) => ({ quantile, ms: this.#at(quantile) }));
  }

  #at(quantile: number): number {
    return this.#microseconds.percentile(quantile * 100) / 1000;
  }
}

/** A map that keeps at least its last `limit` entries, and at most twice as many. */
export class RecentMap<Key, Value> {
  #recent = new Map<Key, Value>();
  #older = new Map<Key, Value>();

  constructor(private readonly limit: number) {}

  get(key: Key): Value | undefined {
    return this.#recent.get(key) ?? this.#older.get(key);
  }

  set(key: Key, value: Value): void {
    if (this.#recent.size >= this.limit) [this.#older, this.#recent] = [this.#recent, new Map<Key, Value>()];
    this.#recent.set(key, value);
  }
}

export function round(value: number): number {
  return Math.round(value * 100) / 100;
}

/** The lower of the middle two, so that it is always a value that was measured. */
export function medianBy<Item>(items: readonly Item[], valueOf: (item: Item) => number): Item | undefined {
  return items.toSorted((a, b) => valueOf(a) - valueOf(b))[(items.length - 1) >> 1];
}
