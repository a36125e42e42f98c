/** The charts that set engines against each other. Each gives nothing if no run has its data. */
import type { Markish, ScaleOptions } from '@observablehq/plot';
import type { RunResult } from '@consensus-engines/formats';
import { cellOf, columnsFor, isAtLimit } from '../columns.js';
import { plural, rounded, tabular } from '../figures.js';
import { outcomeOf } from '../outcome.js';
import type { Look } from '../palette.js';
import { LETTER_WIDTH, Plot, plot } from './dom.js';
import type { Chart, LegendEntry } from './figure.js';

export type Run = RunResult & { readonly look: Look };

interface Point {
  readonly run: Run;
  readonly x: number;
  readonly y: number;
  readonly tip: string;
}

interface Bar {
  readonly run: Run;
  readonly value: number;
  /** The ends of its line. */
  readonly from: number;
  readonly to: number;
  readonly text: string;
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
  field: 'finalityMs' | 'latencyMs' | 'idleLatencyMs',
  title: string,
  caption: string,
): Chart[] {
  if (!runs.some((run) => run[field])) return [];
  const bars = runs.filter(isSound).flatMap((run) => {
    if (run[field] === undefined) return [];
    const { p50, p99 } = run[field];
    return { run, value: p50, from: p50, to: p99, text: `${tabular(p50)} / ${tabular(p99)}` };
  });
  bars.sort((a, b) => a.value - b.value);
  return [{ title, caption: `${caption} Bar: p50. Line: p99.`, draw: drawBars(runs, bars, 'Time (ms)') }];
}

/** Only for benchmarks that sought a limit: under a fixed load, every bar would be that load. */
export function throughputBars(runs: readonly Run[]): Chart[] {
  if (!runs.some(isAtLimit)) return [];
  const bars = runs.filter(isSound).flatMap((run) => {
    if (run.txPerSecond === undefined) return [];
    const { min = run.txPerSecond, max = run.txPerSecond } = run.repeats?.txPerSecond ?? {};
    return { run, value: run.txPerSecond, from: min, to: max, text: rounded(run.txPerSecond) };
  });
  bars.sort((a, b) => b.value - a.value);
  const caption = `At ${plural(runs[0]?.nodes ?? 0, 'node')}. Bar: the median run. Line: from the lowest to the highest.`;
  return [{ title: 'Throughput', caption, draw: drawBars(runs, bars, 'Committed (tx/s)') }];
}

/** A run without a bar keeps its row, and says why. */
function drawBars(runs: readonly Run[], bars: readonly Bar[], label: string): Chart['draw'] {
  const missing = runs.filter((run) => !bars.some((bar) => bar.run === run));
  const y = ({ run }: Bar): string => run.engine;
  const longestName = Math.max(...runs.map(({ engine }) => engine.length));
  const longestText = Math.max(0, ...bars.map(({ text }) => text.length));
  return (width) =>
    plot({
      width,
      height: 56 + 32 * runs.length,
      marginTop: 10,
      marginLeft: Math.min(width / 3, 16 + LETTER_WIDTH * longestName),
      marginRight: 8 + LETTER_WIDTH * longestText,
      x: {
        label,
        domain: [0, Math.max(1, ...bars.map(({ to }) => to))],
        ticks: width / 130,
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
        Plot.barX(bars, { y, x: 'value', fill: ({ run }) => run.look.colour, rx: 2 }),
        Plot.ruleY(bars, { y, x1: 'from', x2: 'to', strokeWidth: 1.5, strokeOpacity: 0.7 }),
        Plot.text(bars, { y, x: 'to', text: 'text', textAnchor: 'start', dx: 6 }),
        Plot.text(missing, {
          y: 'engine',
          text: (run: Run) => (isSound(run) ? 'not measured' : outcomeOf(run)),
          frameAnchor: 'left',
          dx: 6,
          fontWeight: 700,
        }),
      ],
    });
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
      y: {
        ...axisFor(
          points.map(({ y }) => y),
          'Client latency',
          'p50 ms',
          5,
        ),
        grid: true,
      },
      marks: [...series(points), Plot.dot(overloaded, { x: 'x', y: 'y', symbol: 'times', r: 7 })],
    });
  const hasOneLoad = runs.every(({ curve = [] }) => curve.length < 2);
  const notes = [
    `One point for each load offered to ${plural(runs[0]?.nodes ?? 0, 'node')}.`,
    overloaded.length > 0 && 'A cross marks a load that was not sustained.',
    hasOneLoad &&
      runs[0]?.source === 'simulated' &&
      'For a curve, give compare several loads and a limit, as in --load 200,2000,4000 --bandwidth 20Mbit.',
  ];
  return [
    {
      title: 'Latency against throughput',
      caption: notes.filter(Boolean).join(' '),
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
  const points = runs.filter(isSound).flatMap((run) =>
    (run[field] ?? []).map(({ quantile, ms }) => ({
      run,
      x: ms,
      y: 100 * quantile,
      tip: `${run.engine}\n${Number((100 * quantile).toFixed(3))}% within ${rounded(ms)} ms`,
    })),
  );
  const times = points.map(({ x }) => x);
  const draw = (width: number): Element =>
    plot({
      width,
      x: axisFor(times, 'Time', 'ms', width / 90),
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
  const unit = column.unit.replace(/^\//, 'per ');
  const draw = (width: number): Element =>
    plot({
      width,
      x: {
        label: 'Nodes (log scale)',
        type: 'log',
        domain: [Math.min(...sizes), Math.max(...sizes)],
        inset: 12,
        ticks: sizes,
        tickFormat: rounded,
      },
      y: {
        ...axisFor(
          points.map(({ y }) => y),
          column.title,
          unit,
          5,
        ),
        grid: true,
      },
      marks: series(points),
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
function axisFor(values: readonly number[], name: string, unit: string, ticks: number): ScaleOptions {
  const [min, max] = [Math.min(...values), Math.max(...values)];
  if (!(min > 0 && max > 25 * min)) return { label: `${name} (${unit})`, zero: true, nice: true, ticks };

  // The library leaves most ticks of a log scale without a label, the outermost too.
  const [low, high] = [Math.floor(Math.log10(min)), Math.ceil(Math.log10(max))];
  const factors = 2 * (high - low) > 1.5 * ticks ? [1] : [1, 3];
  const steps = Array.from({ length: high - low + 1 }, (_, index) => 10 ** (low + index)).flatMap((power) =>
    factors.map((factor) => factor * power),
  );
  const domain = [
    steps.findLast((step) => step <= min) ?? min,
    steps.find((step) => step >= max) ?? max,
  ] as const;
  return {
    label: `${name} (${unit}, log scale)`,
    type: 'log',
    domain,
    ticks: steps.filter((step) => step >= domain[0] && step <= domain[1]),
    tickFormat: rounded,
  };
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
