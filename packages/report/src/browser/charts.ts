/** The charts that set engines against each other. Each gives nothing if no run has its data. */
import type { Markish } from '@observablehq/plot';
import type { RunResult } from '@consensus-engines/formats';
import { cellOf, columnsFor } from '../columns.js';
import { plural, rounded } from '../figures.js';
import { outcomeOf } from '../outcome.js';
import type { Look } from '../palette.js';
import { Plot, plot } from './dom.js';
import type { Chart, LegendEntry } from './figure.js';

export type Run = RunResult & { readonly look: Look };

interface Point {
  readonly run: Run;
  readonly x: number;
  readonly y: number;
  readonly tip: string;
}

const isSound = (run: Run): boolean => outcomeOf(run) === 'ok';

export function legendOf(runs: readonly Run[], { symbols }: { symbols: boolean }): LegendEntry[] {
  const looks = new Map(runs.map(({ engine, look }) => [engine, look]));
  return [...looks].map(([label, { colour, symbol }]) => ({ label, colour, ...(symbols && { symbol }) }));
}

export function problemsIn(runs: readonly Run[]): string[] {
  return runs
    .filter((run) => !isSound(run))
    .map((run) => `${run.engine}, ${plural(run.nodes, 'node')}: ${outcomeOf(run)}`);
}

/** A bar for the median, and a line on to the 99th percentile. */
export function percentileBars(
  runs: readonly Run[],
  field: 'finalityMs' | 'latencyMs',
  title: string,
  caption: string,
): Chart[] {
  if (!runs.some((run) => run[field])) return [];
  const bars = runs
    .flatMap((run) => (isSound(run) && run[field] ? { run, ...run[field] } : []))
    .sort((a, b) => a.p50 - b.p50);
  const missing = runs.filter((run) => !bars.some((bar) => bar.run === run));
  const y = ({ run }: { run: Run }): string => run.engine;
  const longestName = Math.max(...runs.map(({ engine }) => engine.length));
  const draw = (width: number): Element =>
    plot({
      width,
      height: 56 + 32 * runs.length,
      marginTop: 10,
      marginLeft: Math.min(width / 3, 16 + 7 * longestName),
      marginRight: 84,
      x: {
        label: 'Time (ms)',
        domain: [0, Math.max(1, ...bars.map(({ p99 }) => p99))],
        ticks: width / 110,
        grid: true,
        labelAnchor: 'center',
      },
      y: {
        label: null,
        domain: [...bars.map(y), ...missing.map(({ engine }) => engine)],
        tickSize: 0,
        padding: 0.35,
      },
      marks: [
        Plot.ruleY(bars, { y, x1: 'p50', x2: 'p99', stroke: ({ run }) => run.look.colour, strokeWidth: 2 }),
        Plot.barX(bars, { y, x: 'p50', fill: ({ run }) => run.look.colour, rx: 2 }),
        Plot.text(bars, {
          y,
          x: 'p99',
          text: ({ p50, p99 }) => `${rounded(p50)} / ${rounded(p99)}`,
          textAnchor: 'start',
          dx: 6,
        }),
        Plot.text(missing, {
          y: 'engine',
          text: (run: Run) => (isSound(run) ? 'not measured' : outcomeOf(run)),
          frameAnchor: 'left',
          dx: 6,
          fontWeight: 700,
        }),
      ],
    });
  return [{ title, caption: `${caption} Bar: p50. Line: on to p99.`, draw }];
}

export function latencyAgainstThroughput(runs: readonly Run[]): Chart[] {
  const points = runs.flatMap((run) => {
    const own =
      isSound(run) && run.txPerSecond !== undefined
        ? [{ txPerSecond: run.txPerSecond, latencyMs: run.latencyMs }]
        : [];
    const curve: readonly Partial<NonNullable<Run['curve']>[number]>[] =
      run.curve?.toSorted((a, b) => a.offeredTxPerSecond - b.offeredTxPerSecond) ?? own;
    return curve.flatMap(({ offeredTxPerSecond: offered, txPerSecond: x, latencyMs, sustained, problem }) => {
      if (latencyMs === undefined || x === undefined || problem !== undefined) return [];
      const load =
        offered === undefined
          ? ''
          : ` of ${rounded(offered)} offered${sustained === false ? ', not sustained' : ''}`;
      const tip = `${run.engine}\n${rounded(x)} tx/s${load}\np50 ${rounded(latencyMs.p50)} ms, p99 ${rounded(latencyMs.p99)} ms`;
      return { run, x, y: latencyMs.p50, tip, isOverloaded: sustained === false };
    });
  });
  const failedLoads = runs.flatMap(({ engine, curve = [] }) =>
    curve.flatMap(({ offeredTxPerSecond, latencyMs, problem }) =>
      problem === undefined && latencyMs
        ? []
        : `${engine} at ${rounded(offeredTxPerSecond)} tx/s: ${problem?.split('\n')[0] ?? 'no transaction committed'}`,
    ),
  );
  if (points.length + failedLoads.length === 0) return [];
  const overloaded = points.filter(({ isOverloaded }) => isOverloaded);
  const draw = (width: number): Element =>
    plot({
      width,
      x: { label: 'Committed (tx/s)', zero: true, nice: true, ticks: width / 100 },
      y: { label: 'Client latency, p50 (ms)', grid: true, ...verticalScale(points) },
      marks: [...series(points), Plot.dot(overloaded, { x: 'x', y: 'y', symbol: 'times', r: 7 })],
    });
  return [
    {
      title: 'Latency against throughput',
      caption: `One point for each load offered to ${plural(runs[0]?.nodes ?? 0, 'node')}.${overloaded.length > 0 ? ' A cross marks a load that was not sustained.' : ''}`,
      legend: legendOf(runs, { symbols: true }),
      problems: [...problemsIn(runs), ...failedLoads],
      draw: points.length > 0 ? draw : undefined,
    },
  ];
}

export function distribution(
  runs: readonly Run[],
  field: 'latencyDistribution' | 'finalityDistribution',
  title: string,
): Chart[] {
  if (!runs.some((run) => run[field]?.length)) return [];
  const points = runs
    .filter(isSound)
    .flatMap((run) =>
      (run[field] ?? []).map(({ quantile, ms }) => ({
        run,
        x: ms,
        y: 100 * quantile,
        tip: `${run.engine}\n${Number((100 * quantile).toFixed(3))}% within ${rounded(ms)} ms`,
      })),
    );
  const times = points.map(({ x }) => x);
  const isWide = Math.min(...times) > 0 && Math.max(...times) > 30 * Math.min(...times);
  const draw = (width: number): Element =>
    plot({
      width,
      x: isWide
        ? { label: 'Time (ms, log scale)', type: 'log', ticks: 4, tickFormat: ',' }
        : { label: 'Time (ms)', zero: true, nice: true, ticks: width / 90 },
      y: { label: 'Share within that time (%)', domain: [0, 100], grid: true, ticks: 5 },
      marks: series(points, { symbols: false }),
    });
  return [
    {
      title,
      caption: `At ${plural(runs[0]?.nodes ?? 0, 'node')}. Further left is quicker, and steeper is steadier.`,
      legend: legendOf(runs, { symbols: false }),
      problems: problemsIn(runs),
      draw: points.length > 0 ? draw : undefined,
    },
  ];
}

/** One figure of the summary table, against the number of nodes. */
export function growth(runs: readonly Run[], field: string): Chart[] {
  const column = columnsFor(runs).find((each) => each.field === field);
  const sizes = [...new Set(runs.map(({ nodes }) => nodes))];
  if (column === undefined || sizes.length < 2) return [];
  const points = runs.flatMap((run) => {
    const { value, text } = cellOf(run, column);
    const tip = `${run.engine}, ${plural(run.nodes, 'node')}\n${text} ${column.unit}`;
    return value === undefined ? [] : { run, x: run.nodes, y: value / (column.divisor ?? 1), tip };
  });
  const scale = verticalScale(points);
  const unit = column.unit.replace(/^\//, 'per ');
  const draw = (width: number): Element =>
    plot({
      width,
      x: {
        label: 'Nodes (log scale)',
        type: 'log',
        domain: [Math.min(...sizes), Math.max(...sizes)],
        inset: 12,
      },
      y: { label: `${column.title} (${unit}${scale.type ? ', log scale' : ''})`, grid: true, ...scale },
      marks: [Plot.axisX(sizes, { tickFormat: String, label: 'Nodes (log scale)' }), ...series(points)],
    });
  return [
    {
      title: column.title,
      caption: column.meaning,
      legend: legendOf(runs, { symbols: true }),
      problems: problemsIn(runs),
      draw: points.length > 0 ? draw : undefined,
    },
  ];
}

/** From zero, unless the figures span so much that the small ones would vanish. */
function verticalScale(points: readonly Point[]): {
  type?: 'log';
  zero?: true;
  nice?: true;
  ticks: number;
  tickFormat?: string;
} {
  const values = points.map(({ y }) => y);
  const isWide = Math.min(...values) > 0 && Math.max(...values) > 25 * Math.min(...values);
  return isWide ? { type: 'log', ticks: 4, tickFormat: ',' } : { zero: true, nice: true, ticks: 5 };
}

function series(points: readonly Point[], { symbols = true } = {}): Markish[] {
  const place = { x: 'x', y: 'y', stroke: ({ run }: Point) => run.look.colour };
  return [
    Plot.line(points, { ...place, z: ({ run }: Point) => run.engine, strokeWidth: 2 }),
    symbols
      ? Plot.dot(points, { ...place, symbol: ({ run }: Point) => run.look.symbol, r: 4.5, strokeWidth: 1.75 })
      : null,
    Plot.tip(points, Plot.pointer({ x: 'x', y: 'y', title: 'tip' })),
  ];
}
