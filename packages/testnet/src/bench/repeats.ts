import type { RunResult, Spread } from '@consensus-engines/formats';
import { medianBy } from '../samples.js';
import type { BaselineFigures } from './baseline.js';

export interface Repeat {
  readonly result: RunResult;
  /** Measured in the same round of the engines. */
  readonly baseline?: BaselineFigures;
}

/** The repeat with the median throughput, and the spread of all. One that went wrong is never averaged away. */
export function combineRepeats(repeats: readonly [Repeat, ...Repeat[]]): RunResult {
  const results = repeats.map(({ result }) => result);
  const failed =
    results.find(({ safety }) => safety === 'violated') ??
    results.find(({ liveness, error }) => liveness !== 'ok' || error);
  const txPerSecond = spreadOf(results.map((result) => result.txPerSecond));
  if (failed !== undefined || txPerSecond === undefined) return failed ?? repeats[0].result;

  const median = medianBy(results, (result) => result.txPerSecond ?? 0) as RunResult;
  const { idleLatencyMs } = medianBy(results, (result) => result.idleLatencyMs?.p50 ?? 0) as RunResult;
  const baseRate = spreadOf(repeats.map(({ baseline }) => baseline?.txPerSecond))?.median;
  const baseMs = spreadOf(repeats.map(({ baseline }) => baseline?.idleLatencyMs))?.median;
  const ratio = (value: number, base: number): number => Number((value / base).toPrecision(3));
  return {
    ...median,
    idleLatencyMs,
    collapse: results.find(({ collapse }) => collapse)?.collapse,
    repeats: {
      txPerSecond,
      latencyP50Ms: spreadOf(results.map(({ latencyMs }) => latencyMs?.p50)),
      latencyP99Ms: spreadOf(results.map(({ latencyMs }) => latencyMs?.p99)),
    },
    ...(baseRate !== undefined &&
      baseMs !== undefined && {
        baseline: {
          txPerSecond: baseRate,
          ratio: ratio(txPerSecond.median, baseRate),
          latencyMs: baseMs,
          latencyRatio: idleLatencyMs && ratio(idleLatencyMs.p50, baseMs),
        },
      }),
  };
}

function spreadOf(figures: readonly (number | undefined)[]): Spread | undefined {
  const values = figures.filter((value) => value !== undefined);
  const median = medianBy(values, (value) => value);
  return median === undefined
    ? undefined
    : { median, min: Math.min(...values), max: Math.max(...values), values };
}
