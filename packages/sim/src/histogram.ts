import type { Percentiles, QuantilePoint } from '@consensus-engines/formats';

const QUANTILES = [0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999, 1];

export function rounded(value: number): number {
  return Math.round(value * 1000) / 1000;
}

/** Durations to four significant digits, so that its size does not grow with their number. */
export class Histogram {
  readonly #counts = new Map<number, number>();
  #total = 0;
  #sumMs = 0;

  add(ms: number): void {
    let unitUs = 1;
    while (ms >= 10 * unitUs) unitUs *= 10;
    const us = Math.round((ms * 1000) / unitUs) * unitUs;
    this.#counts.set(us, (this.#counts.get(us) ?? 0) + 1);
    this.#total++;
    this.#sumMs += ms;
  }

  percentiles(): Percentiles | undefined {
    if (this.#total === 0) return undefined;
    const [p50 = 0, p99 = 0, max = 0] = this.#at([0.5, 0.99, 1]);
    return { p50, p99, mean: rounded(this.#sumMs / this.#total), max };
  }

  distribution(): QuantilePoint[] | undefined {
    if (this.#total === 0) return undefined;
    return this.#at(QUANTILES).map((ms, index) => ({ quantile: QUANTILES[index] ?? 1, ms }));
  }

  /**
   * Takes quantiles in rising order. One that falls exactly between two values is the higher, as virtual time makes
   * such ties common, and the lower would promise a latency that half of the nodes never see.
   */
  #at(quantiles: readonly number[]): number[] {
    const values: number[] = [];
    let seen = 0;
    for (const us of Float64Array.from(this.#counts.keys()).sort()) {
      seen += this.#counts.get(us) ?? 0;
      while (seen > this.#samplesBelow(quantiles[values.length])) values.push(us / 1000);
    }
    return values;
  }

  #samplesBelow(quantile: number | undefined): number {
    return quantile === undefined ? Infinity : Math.min(quantile * this.#total, this.#total - 1);
  }
}
