import { stripVTControlCharacters } from 'node:util';
import { paint } from './style.js';

type Row = readonly string[];

const widthOf = (text: string): number => stripVTControlCharacters(text).length;

/** Aligned columns under a bold header. A column of figures is aligned to the right. */
export function table(header: Row, rows: readonly Row[]): string {
  const isFigures = header.map((_, column) =>
    rows.every((row) =>
      /^(-?$|[\d.,]+( ?\S+)?$|[\d.,]+( \S+)? \/ )/.test(stripVTControlCharacters(row[column] ?? '')),
    ),
  );
  return align([header.map((title) => paint('bold', title)), ...rows], isFigures);
}

/** Labels and their values. A row with no value is left out. */
export function facts(rows: readonly (readonly [label: string, value: string | undefined])[]): string {
  return align(
    rows.flatMap(([label, value]) => (value === undefined ? [] : [[paint('bold', label), value]])),
    [],
  );
}

function align(rows: readonly Row[], toRight: readonly boolean[]): string {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, widthOf(cell))));
  const pad = (cell: string, column: number): string => {
    const space = ' '.repeat((widths[column] ?? 0) - widthOf(cell));
    return toRight[column] ? space + cell : cell + space;
  };
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
