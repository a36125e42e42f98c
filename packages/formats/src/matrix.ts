/** Latency matrices from CSV, as programs and spreadsheets save them. */
import { CsvError, parse } from 'csv-parse/sync';
import { InputError, type InputErrorCode, quote } from './errors.js';
import { foldName, suggest } from './names.js';
import { MAX_REGIONS } from './scenario-schema.js';
import type { LatencyMatrix } from './scenario.js';
import { decodeText, readBytes } from './text.js';
import { parseNumber } from './units.js';

const MAX_MATRIX_BYTES = 8 * 2 ** 20;
const MAX_LINES = 4 * MAX_REGIONS;
const MAX_LINE_CHARACTERS = 64 * MAX_REGIONS;
const DELIMITERS = [',', ';', '\t', '|'];
/** Titles and notes above the header must fit in this many lines. */
const HEADER_SEARCH_LINES = 30;
const DIAGONAL_BLANKS = ['', '-', '–', '—', 'n/a', 'na'];
const GROUPED_OR_DECIMAL = /^[1-9]\d{0,2}[.,]\d{3}$/;

interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

type Fail = (code: InputErrorCode, line: number, message: string) => never;

export function readMatrix(path: string): LatencyMatrix {
  return parseMatrix(readBytes(path, MAX_MATRIX_BYTES), path);
}

/** Region names stand in the first row and column. Rows may come in any order. */
export function parseMatrix(input: string | Uint8Array, name = 'matrix'): LatencyMatrix {
  const fail: Fail = (code, line, message) => {
    throw new InputError(code, `${name}:${line}: ${message}`);
  };
  const lines = decodeText(input, name, MAX_MATRIX_BYTES).split('\n', MAX_LINES + 1);
  if (lines.length > MAX_LINES)
    fail('TOO_LARGE', MAX_LINES, `too many lines. A matrix may have ${MAX_REGIONS} regions.`);

  const longLine = lines.findIndex(({ length }) => length > MAX_LINE_CHARACTERS) + 1;
  if (longLine > 0)
    fail('TOO_LARGE', longLine, `this line is too long. A matrix may have ${MAX_REGIONS} regions.`);

  const { delimiter, headerIndex } =
    findHeader(lines) ??
    fail(
      'BAD_SYNTAX',
      1,
      'no latency matrix found. It needs region names in its first row and column, and milliseconds between them.',
    );
  const [header, ...body] = dropEmptyColumns(splitRows(lines, headerIndex, delimiter, fail));
  if (header === undefined) return fail('BAD_SYNTAX', 1, 'no header found.');
  const regions = header.cells.slice(-regionCount(header, body));
  if (regions.length > MAX_REGIONS)
    fail('TOO_LARGE', header.line, `${regions.length} regions, over the limit of ${MAX_REGIONS}.`);

  const rows = orderRows(regions, header, body, fail);
  const readCell = cellReader(rows, delimiter, fail);
  return {
    regions,
    ms: rows.map((row, from) => regions.map((region, to) => readCell(row, to, from === to, region))),
  };
}

/** The header is the nearest line above the first row of numbers that names that row's region. */
function findHeader(lines: readonly string[]): { delimiter: string; headerIndex: number } | undefined {
  const top = lines.slice(0, HEADER_SEARCH_LINES);
  let likeliest: { delimiter: string; headerIndex: number } | undefined;
  for (const delimiter of DELIMITERS) {
    const rows = top.map((line) => looseCells(line, delimiter));
    for (const [index, cells] of rows.entries()) {
      const [region = '', ...values] = cells.filter((cell) => cell !== '');
      if (!values.some(isNumber)) continue;
      const above = rows.slice(0, index).map((row) => (isNamelessData(row) ? [] : row));
      const headerIndex = above.findLastIndex((row) =>
        row.some((cell) => foldName(cell) === foldName(region)),
      );
      if (headerIndex >= 0) return { delimiter, headerIndex };
      const previous = above.findLastIndex((row) => row.length > 1);
      if (previous >= 0) likeliest ??= { delimiter, headerIndex: previous };
    }
  }
  // Without a match, the likeliest header lets the later checks say what is wrong.
  return likeliest;
}

function isNumber(cell: string): boolean {
  return /^\d[\d., ]*(ms)?$/i.test(cell);
}

/** Numbers alone are a row that has lost its name, unless they count up, as numbered regions do. */
function isNamelessData(cells: readonly string[]): boolean {
  const filled = cells.filter((cell) => cell !== '');
  const countsUp = filled.every((cell, index) => Number(cell) === Number(filled[0]) + index);
  return filled.every(isNumber) && !(cells[0] === '' && countsUp);
}

function dropEmptyColumns(rows: readonly Row[]): Row[] {
  const used = new Set<number>();
  for (const { cells } of rows) {
    for (const [column, cell] of cells.entries()) if (cell !== '') used.add(column);
  }
  return rows.map(({ line, cells }) => ({ line, cells: cells.filter((_, column) => used.has(column)) }));
}

function looseCells(line: string, delimiter: string): string[] {
  try {
    return splitLine(line, delimiter);
  } catch (error) {
    if (error instanceof CsvError) return [];
    throw error;
  }
}

/** Drops the empty cells that end a line. */
function splitLine(line: string, delimiter: string): string[] {
  if (line.startsWith('#')) return [];
  const [record = []] = parse(line.trimEnd(), { delimiter, relax_quotes: true, trim: delimiter !== '\t' });
  const cells = record.map((cell) => cell.trim());
  return cells.slice(0, cells.findLastIndex((cell) => cell !== '') + 1);
}

function splitRows(lines: readonly string[], headerIndex: number, delimiter: string, fail: Fail): Row[] {
  return lines.flatMap((text, index) => {
    if (index < headerIndex) return [];
    try {
      const cells = splitLine(text, delimiter);
      return cells.length === 0 ? [] : [{ line: index + 1, cells }];
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      return fail('BAD_SYNTAX', index + 1, 'the quotes on this line do not pair up.');
    }
  });
}

/** The corner cell may be empty, hold a label, or be missing, as R writes it. */
function regionCount({ cells }: Row, body: readonly Row[]): number {
  const corner = foldName(cells[0] ?? '');
  return body.some((row) => foldName(row.cells[0] ?? '') === corner && row.cells.length > cells.length)
    ? cells.length
    : cells.length - 1;
}

function orderRows(regions: readonly string[], header: Row, body: readonly Row[], fail: Fail): Row[] {
  const rows = new Map<string, Row | undefined>();
  for (const region of regions) {
    if (region === '') fail('BAD_VALUE', header.line, 'a column has no region name.');
    if (rows.has(foldName(region)))
      fail('AMBIGUOUS', header.line, `region ${quote(region)} has two columns. Keep one.`);
    rows.set(foldName(region), undefined);
  }
  for (const row of body) {
    const [region = '', ...values] = row.cells;
    const key = foldName(region);
    const isNote = values.length === 0 && !rows.has(key);
    if (isNote) continue;
    if (!rows.has(key) && /^[\d.,]*$/.test(region)) {
      fail(
        'BAD_VALUE',
        row.line,
        'this row does not start with a region name. Put the names in the first column, and remove rows of units.',
      );
    }
    if (!rows.has(key))
      fail(
        'UNKNOWN_NAME',
        row.line,
        `region ${quote(region)} has no column on line ${header.line}. ${suggest(region, regions)}`,
      );
    if (rows.get(key) !== undefined)
      fail('AMBIGUOUS', row.line, `region ${quote(region)} has two rows. Keep one.`);
    if (values.length > regions.length) {
      fail(
        'AMBIGUOUS',
        row.line,
        `${values.length} values for ${regions.length} regions. With decimal commas, separate the cells by semicolons.`,
      );
    }
    rows.set(key, row);
  }
  return regions.map(
    (region) =>
      rows.get(foldName(region)) ??
      fail(
        'BAD_VALUE',
        header.line,
        `region ${quote(region)} has a column but no row. Add its row, or remove the column.`,
      ),
  );
}

/** `1,234` and `1.234` are read by the decimal mark that the rest of the file shows. */
function cellReader(
  rows: readonly Row[],
  delimiter: string,
  fail: Fail,
): (row: Row, column: number, isDiagonal: boolean, region: string) => number {
  const numberText = (cell: string): string => cell.replace(/\s*ms$/i, '');
  const shows = (mark: string): boolean =>
    rows.some(({ cells }) =>
      cells.slice(1).some((cell) => cell.includes(mark) && !GROUPED_OR_DECIMAL.test(numberText(cell))),
    );
  const [showsComma, showsPoint] = [shows(','), shows('.')];
  const commaIsDecimal = showsComma && !showsPoint;
  const pointIsDecimal = showsPoint || (!showsComma && delimiter !== ';');

  return ({ line, cells }, column, isDiagonal, region) => {
    const text = numberText(cells[column + 1] ?? '');
    if (isDiagonal && DIAGONAL_BLANKS.includes(text.toLowerCase())) return 0;
    const place = (): string => `from ${quote(cells[0] ?? '')} to ${quote(region)}`;
    if (GROUPED_OR_DECIMAL.test(text) && !(text.includes(',') ? commaIsDecimal : pointIsDecimal)) {
      fail(
        'AMBIGUOUS',
        line,
        `${quote(text)} ${place()} could be ${text.replace(/[.,]/, '')} or ${text.replace(',', '.')}0. Write one of those.`,
      );
    }
    const ms = parseNumber(withoutGrouping(text).replace(',', '.'));
    if (ms !== undefined && ms >= 0) return ms;
    return fail(
      'BAD_VALUE',
      line,
      `expected 0 or more milliseconds ${place()}, found ${text === '' ? 'nothing' : quote(text)}.`,
    );
  };
}

/** Removes a thousands mark that cannot be a decimal one: `1,130.25`, `1.130,25`, `1 130`. */
function withoutGrouping(text: string): string {
  return /^\d{1,3}(,\d{3}\.\d+|\.\d{3},\d+| \d{3}([.,]\d+)?)$/.test(text) ? text.replace(/[., ]/, '') : text;
}
