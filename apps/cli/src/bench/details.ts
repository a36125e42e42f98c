import type { RunResult } from '@consensus-engines/formats';
import { count, plural, size, time } from '../output/figures.js';
import { printable } from '../output/style.js';
import { table } from '../output/table.js';

const COLUMNS: Readonly<Record<string, (result: RunResult) => string | false | undefined>> = {
  Engine: ({ engine }) => printable(engine),
  Nodes: ({ nodes }) => String(nodes),
  'Repeats tx/s': ({ repeats }) =>
    repeats !== undefined &&
    repeats.txPerSecond.values.length > 1 &&
    `${count(repeats.txPerSecond.min)} / ${count(repeats.txPerSecond.max)}`,
  'Saturated tx/s': ({ saturatedTxPerSecond: rate }) => rate !== undefined && count(rate),
  'Of baseline': ({ baseline }) => baseline?.ratio.toFixed(2),
  'Idle commit': ({ idleLatencyMs }) => idleLatencyMs && time(idleLatencyMs.p50),
  'Times baseline': ({ baseline }) => baseline?.latencyRatio?.toFixed(1),
  'CPU, nodes / load': ({ resources, loadCpuPercent }) =>
    resources &&
    `${count(resources.reduce((sum, { cpuPercent = 0 }) => sum + cpuPercent, 0))} / ${count(loadCpuPercent)}%`,
  'Memory, idle / peak': ({ resources }) =>
    resources &&
    (['idleMemoryBytes', 'peakMemoryBytes'] as const)
      .map((key) => size(Math.max(...resources.map((node) => node[key] ?? 0))))
      .join(' / '),
};

/** What a benchmark measures beyond the table that all results share. */
export function describeDetails(results: readonly RunResult[]): string {
  const columns = Object.entries(COLUMNS).filter(([, cell]) => results.some(cell));
  if (!results.some(({ resources }) => resources)) return '';
  const titles = columns.map(([title]) => title);
  const rows = results.map((result) => columns.map(([, cell]) => cell(result) || '-'));
  const baselines = new Map(results.flatMap(({ nodes, baseline }) => (baseline ? [[nodes, baseline]] : [])));
  const footnotes = [...baselines].map(
    ([nodes, { txPerSecond, latencyMs }]) =>
      `Baseline at ${plural(nodes, 'node')}: ${count(txPerSecond)} tx/s, and ${time(latencyMs)} when idle.`,
  );
  return ['', table(titles, rows), ...footnotes].join('\n\n');
}
