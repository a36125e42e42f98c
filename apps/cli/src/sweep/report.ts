/** What `check` and `twins` print and save. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Failure, SweepSummary } from '@consensus-engines/sim';
import { mergeSummaries } from '@consensus-engines/sim/internal';
import { paint, printable } from '../output/style.js';
import { table } from '../output/table.js';

export interface ReportedFailure extends Failure {
  readonly engine: string;
  /** Under `check`. */
  readonly seed?: number;
  /** Under `twins`: the scenario's number. */
  readonly scenario?: number;
  /** Makes the failing run again. */
  readonly command: string;
  /** The shrunk scenario, and the command that runs it. */
  readonly file?: string;
  readonly fileCommand?: string;
}

type Counts = Omit<SweepSummary, 'failures'>;

export interface SweepReport extends Counts {
  readonly failures: readonly ReportedFailure[];
  readonly engines: readonly (Counts & { readonly engine: string; readonly failed: number })[];
  readonly wallMs: number;
}

export function sweepReport(
  engines: readonly string[],
  summaries: readonly SweepSummary[],
  failures: readonly ReportedFailure[],
  wallMs: number,
): SweepReport {
  const byEngine = summaries.map(({ failures: own, ...counts }, at) => ({
    engine: engines[at] ?? '',
    failed: own.length,
    ...counts,
  }));
  return { ...mergeSummaries(summaries), failures, engines: byEngine, wallMs: Math.round(wallMs) };
}

/** Never replaces a file with other content, which may be a failure that somebody has edited. Returns the path. */
export function saveScenario(folder: string, stem: string, ending: string, text: string): string {
  mkdirSync(folder, { recursive: true });
  for (let copy = 1; ; copy++) {
    const path = join(folder, `${stem.replace(/[^\w.-]+/g, '-')}${copy > 1 ? `.${copy}` : ''}.${ending}`);
    try {
      writeFileSync(path, text, { flag: 'wx' });
      return path;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      if (readFileSync(path, 'utf8') === text) return path;
    }
  }
}

export function describeSweep(report: SweepReport, committedLabel: string): string {
  const { engines, failures, runs } = report;
  const row = (label: string, cell: (counts: SweepReport['engines'][number]) => number): string[] => [
    label,
    ...engines.map((counts) => String(cell(counts))),
  ];
  const rows = [
    row('runs', (counts) => counts.runs),
    row('failed', (counts) => counts.failed),
    row('known stalls', (counts) => counts.knownStalls),
    row(committedLabel, (counts) => counts.committed),
    ...Object.keys(report.rarePaths).map((path) =>
      row(printable(path), (counts) => counts.rarePaths[path] ?? 0),
    ),
  ];
  const verdict =
    failures.length === 0 ? paint('green', 'No failures') : paint('red', `${failures.length} failed`);
  return [
    table(['Runs by path taken', ...engines.map(({ engine }) => printable(engine))], rows),
    ...failures.map(describeFailure),
    `${verdict} in ${runs} ${runs === 1 ? 'run' : 'runs'}, ${(report.wallMs / 1000).toFixed(1)} s.`,
  ].join('\n\n');
}

function describeFailure({
  engine,
  seed,
  scenario,
  checker,
  message,
  command,
  fileCommand,
}: ReportedFailure): string {
  const which =
    seed !== undefined ? `, seed ${seed}` : scenario !== undefined ? `, scenario ${scenario}` : '';
  const lines = [
    ...message.split('\n'),
    `Run again: ${command}`,
    ...(fileCommand ? [`Shrunk:    ${fileCommand}`] : []),
  ];
  return [
    paint('red', printable(`${engine}${which}: ${checker}`)),
    ...lines.map((line) => `  ${printable(line)}`),
  ].join('\n');
}
