import type { RunResult } from '@consensus-engines/formats';
import { count, size, time } from '../output/figures.js';
import { printable } from '../output/style.js';
import { table } from '../output/table.js';

const COLUMNS: Readonly<Record<string, (result: RunResult) => string | false | undefined>> = {
  Engine: ({ engine }) => printable(engine),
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
  if (columns.length === 1) return '';
  const rows = results.map((result) => columns.map(([, cell]) => cell(result) || '-'));
  const baseline = results.find((result) => result.baseline)?.baseline;
  const footnote = baseline
    ? `\n\nBaseline: ${count(baseline.txPerSecond)} tx/s, and ${time(baseline.latencyMs)} when idle.`
    : '';
  return `\n\n${table(
    columns.map(([title]) => title),
    rows,
  )}${footnote}`;
}
