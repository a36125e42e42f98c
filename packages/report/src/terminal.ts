import type { RunResult } from '@consensus-engines/formats';
import { cellOf, columnsFor } from './columns.js';
import { plural } from './figures.js';
import { engineLabel, type Group, groupResults } from './groups.js';
import { outcomeOf, problemsOf } from './outcome.js';

export interface TableOptions {
  /** Adds bold and red. By default the text is plain. */
  readonly paint?: (style: 'bold' | 'dim' | 'red', text: string) => string;
  /** Columns that do not fit in this many characters go into a further table. By default 120. */
  readonly width?: number;
}

const GAP = '  ';
/** Engine, nodes and result start every table. */
const KEY_COLUMNS = 3;

/** A table for each set of runs on equal terms, under those terms and above whatever went wrong. */
export function renderTable(
  results: readonly RunResult[],
  { paint = (_, text) => text, width = 120 }: TableOptions = {},
): string {
  return groupResults(results)
    .map((group) => renderGroup(group, { paint, width }))
    .join('\n\n');
}

function renderGroup(
  { source, title, terms, results }: Group,
  { paint, width }: Required<TableOptions>,
): string {
  const hasRivals = new Set(results.map(({ engine }) => engine)).size > 1;
  const tables = fitColumns(columnsOf(results), width).flatMap((columns) => {
    const lineAt = (row: number): string => columns.map((cells) => cells[row]).join(GAP);
    const body = results.flatMap((result, index) => {
      const line = outcomeOf(result) === 'ok' ? lineAt(index + 2) : paint('red', lineAt(index + 2));
      return hasRivals && index > 0 && result.nodes !== results[index - 1]?.nodes ? ['', line] : [line];
    });
    return ['', paint('bold', lineAt(0)), paint('dim', lineAt(1)), ...body];
  });
  const problems = results.flatMap((result) =>
    problemsOf(result).map(
      (problem) =>
        `${paint('red', printable(`${result.engine}, ${plural(result.nodes, 'node')}:`))} ${problem.split('\n').map(printable).join('\n  ')}`,
    ),
  );
  return [
    paint('bold', `${printable(title)} (${source})`),
    paint('dim', wrap(terms.map(printable), width)),
    ...tables,
    ...(problems.length > 0 ? ['', ...problems] : []),
  ].join('\n');
}

/** Each column as its title, its unit and its cells, all of one width. */
function columnsOf(results: readonly RunResult[]): string[][] {
  const figures = columnsFor(results).filter(({ pageOnly }) => !pageOnly);
  return [
    ['Engine', '', ...results.map((result) => printable(engineLabel(result)))],
    ['Nodes', '', ...results.map(({ nodes }) => String(nodes))],
    ['Result', '', ...results.map(outcomeOf)],
    ...figures.map((column) => [
      column.shortTitle ?? column.title,
      column.unit,
      ...results.map((result) => cellOf(result, column).text),
    ]),
  ].map((cells, index) => {
    const width = Math.max(...cells.map(({ length }) => length));
    return cells.map((cell) => (index === 0 ? cell.padEnd(width) : cell.padStart(width)));
  });
}

function fitColumns(columns: readonly string[][], width: number): string[][][] {
  const keys = columns.slice(0, KEY_COLUMNS);
  const tables = [[...keys]];
  for (const column of columns.slice(KEY_COLUMNS)) {
    const last = tables.at(-1) as string[][];
    const fits = [...last, column].map(([title]) => title).join(GAP).length <= width;
    if (fits || last.length === KEY_COLUMNS) last.push(column);
    else tables.push([...keys, column]);
  }
  return tables;
}

function wrap(terms: readonly string[], width: number): string {
  return terms.reduce((text, term) => {
    const lineLength = text.length - text.lastIndexOf('\n');
    return `${text},${lineLength + term.length + 2 > width ? '\n' : ' '}${term}`;
  });
}

/** Text from a file must not be able to steer the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '\ufffd');
}
