import type { RunResult } from '@consensus-engines/formats';
import { cellOf, columnsFor } from './columns.js';
import { plural } from './figures.js';
import { engineLabel, type Group, groupResults } from './groups.js';
import { outcomeOf, problemsOf } from './outcome.js';

export interface TableOptions {
  /** Adds bold and red. By default the text is plain. */
  readonly paint?: (style: 'bold' | 'dim' | 'red', text: string) => string;
}

const TERMS_WIDTH = 110;

/** A table for each set of runs on equal terms, under those terms and above whatever went wrong. */
export function renderTable(
  results: readonly RunResult[],
  { paint = (_, text) => text }: TableOptions = {},
): string {
  return groupResults(results)
    .map((group) => renderGroup(group, paint))
    .join('\n\n');
}

function renderGroup(
  { source, title, terms, results }: Group,
  paint: NonNullable<TableOptions['paint']>,
): string {
  const columns = columnsFor(results).filter(({ pageOnly }) => !pageOnly);
  const rows = [
    [
      'Engine',
      'Nodes',
      'Result',
      ...columns.map(({ title }) => title.replace('Block period', 'Period').replace(' node', '')),
    ],
    ['', '', '', ...columns.map(({ unit }) => unit)],
    ...results.map((result) => [
      printable(engineLabel(result)),
      String(result.nodes),
      outcomeOf(result),
      ...columns.map((column) => cellOf(result, column).text),
    ]),
  ];
  const widths = (rows[0] ?? []).map((_, index) => Math.max(...rows.map((row) => row[index]?.length ?? 0)));
  const pad = (cell: string, index: number): string =>
    index === 0 ? cell.padEnd(widths[0] ?? 0) : cell.padStart(widths[index] ?? 0);
  const [titles = '', units = '', ...body] = rows.map((row) => row.map(pad).join('  '));
  const lines = body.flatMap((line, index) => {
    const result = results[index] as RunResult;
    const startsSize =
      index > 0 &&
      result.nodes !== results[index - 1]?.nodes &&
      result.engine === results[0]?.engine &&
      results[1]?.nodes === results[0].nodes;
    return [...(startsSize ? [''] : []), outcomeOf(result) === 'ok' ? line : paint('red', line)];
  });
  const problems = results.flatMap((result) =>
    problemsOf(result).map(
      (problem) =>
        `${paint('red', printable(`${result.engine}, ${plural(result.nodes, 'node')}:`))} ${problem.split('\n').map(printable).join('\n  ')}`,
    ),
  );
  return [
    paint('bold', `${printable(title)} (${source})`),
    paint('dim', wrap(terms.map(printable))),
    '',
    paint('bold', titles),
    paint('dim', units),
    ...lines,
    ...(problems.length > 0 ? ['', ...problems] : []),
  ].join('\n');
}

function wrap(terms: readonly string[]): string {
  return terms.reduce((text, term) => {
    const lineLength = text.length - text.lastIndexOf('\n');
    return `${text},${lineLength + term.length > TERMS_WIDTH ? '\n' : ' '}${term}`;
  });
}

/** Text from a file must not be able to steer the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '\ufffd');
}
