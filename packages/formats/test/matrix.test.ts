import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { parseMatrix, readMatrix } from '../src/internal.js';

const csv = ',Oslo,São Paulo\nOslo,0,110.5\nSão Paulo,112.125,0\n';
const semicolons = csv.replaceAll(',', ';').replaceAll('.', ',');

it.each([
  ['plain text', csv],
  [
    'UTF-16, tabs and CRLF',
    Buffer.from(`\uFEFF${csv.replaceAll(',', '\t').replaceAll('\n', '\r\n')}`, 'utf16le'),
  ],
  ['semicolons and decimal commas', `sep=;\n${semicolons}`],
  ['a title and blank rows', `Latency, in ms,\n,,\n\n${csv.replaceAll('\n', '\n,,\n')}`],
  ['trailing commas', csv.replaceAll('\n', ',\n')],
  ['a corner label and quotes', `from${csv.replace('110.5', '"110.5"')}`],
  ['empty columns', csv.replaceAll(',', ',,').replace(/^/gm, ',')],
  ['no corner cell', csv.slice(1)],
  [
    'rows in another order and case, with a blank diagonal',
    ',Oslo,São Paulo\nSÃO PAULO,112.125,\noslo,-,110.5',
  ],
])('reads a matrix with %s', (_, input) => {
  expect(parseMatrix(input)).toEqual({
    regions: ['Oslo', 'São Paulo'],
    ms: [
      [0, 110.5],
      [112.125, 0],
    ],
  });
});

it.each([
  [csv.replaceAll('.', ','), 'm.csv:2: 3 values for 2 regions'],
  [semicolons.replace('110,5', '110'), 'm.csv:3: "112,125" from "São Paulo" to "Oslo" could be'],
  [
    csv.replace('110.5', ''),
    'm.csv:2: expected 0 or more milliseconds from "Oslo" to "São Paulo", found nothing',
  ],
  [csv.replace('110.5', '-3'), 'found "-3"'],
  [csv.replace('\nOslo', '\nOlso'), 'm.csv:2: region "Olso" has no column on line 1. Did you mean "Oslo"?'],
  [`${csv}Oslo,0,1`, 'm.csv:4: region "Oslo" has two rows'],
  [',Oslo,Lima\nOslo,0,1', 'region "Lima" has a column but no row'],
  [','.repeat(100_000), 'm.csv:1: this line is too long'],
  ['a,b,c\n0,5,7\n5,0,9\n7,9,0', 'm.csv:2: this row does not start with a region name'],
  [',a,b,c\n,0,5,7\n,5,0,9\n,7,9,0', 'm.csv:2: this row does not start with a region name'],
  ['hello', 'no latency matrix found'],
])('explains bad matrix %#', (input, message) => {
  expect(() => parseMatrix(input, 'm.csv')).toThrow(message);
});

it('reads numbered regions and thousands marks', () => {
  expect(parseMatrix(';0;1\n0;0;1.130,25\n1;1 200;0')).toEqual({
    regions: ['0', '1'],
    ms: [
      [0, 1130.25],
      [1200, 0],
    ],
  });
});

const wonderProxy = fileURLToPath(new URL('../../../../shared/data/wonderproxy.csv', import.meta.url));

it.skipIf(!existsSync(wonderProxy))("reads WonderProxy's matrix (skipped without ../shared/data)", () => {
  const { regions, ms } = readMatrix(wonderProxy);
  expect(regions).toHaveLength(217);
  expect(ms[regions.indexOf('London')][regions.indexOf('NewYork')]).toBe(70.839);
});
