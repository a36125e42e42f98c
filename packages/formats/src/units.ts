import { InputError, quote } from './errors.js';

type Units = readonly (readonly [symbol: string, factor: number])[];

// Largest first, which is the order that formatting tries them in.
const DURATIONS: Units = [
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
];
const DURATION_ALIASES: Units = [
  ['min', 60_000],
  ['sec', 1000],
  ['us', 0.001],
  ['μs', 0.001],
];
const SIZES: Units = [
  ['GiB', 2 ** 30],
  ['GB', 1e9],
  ['MiB', 2 ** 20],
  ['MB', 1e6],
  ['KiB', 2 ** 10],
  ['kB', 1e3],
  ['B', 1],
];
const BANDWIDTHS: Units = [
  ['Gbit', 1e9],
  ['Mbit', 1e6],
  ['kbit', 1e3],
  ['bit', 1],
];

const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?/i;
const THOUSANDS_OR_DECIMAL = /^[+-]?[1-9]\d{0,2},\d{3}$/;

function tidy(text: string): string {
  return text.normalize('NFKC').replace('−', '-').trim();
}

/** Reads `1.5` or `1,5`. Refuses `1,500`, which could be either of two numbers. */
export function parseNumber(text: string): number | undefined {
  const digits = tidy(text);
  if (NUMBER.exec(digits)?.[0] !== digits) return undefined;
  if (THOUSANDS_OR_DECIMAL.test(digits)) {
    const readings = `${digits.replace(',', '')} or ${digits.replace(',', '.')}`;
    throw new InputError('AMBIGUOUS', `${quote(digits)} could be ${readings}. Write one of those.`);
  }
  const value = Number(digits.replace(',', '.'));
  return Number.isFinite(value) ? value : undefined;
}

function parseQuantity(input: string | number, units: Units, expected: string): number {
  const text = tidy(String(input));
  const digits = NUMBER.exec(text)?.[0] ?? '';
  const amount = parseNumber(digits);
  const symbol = text.slice(digits.length).trim().toLowerCase();
  if (amount === 0 && symbol === '') return 0;
  const factor = units.find(([known]) => known.toLowerCase() === symbol)?.[1];
  if (amount === undefined || factor === undefined || Math.abs(amount * factor) > Number.MAX_SAFE_INTEGER) {
    const problem = amount !== undefined && symbol === '' ? 'has no unit' : 'cannot be read';
    throw new InputError('BAD_VALUE', `${quote(text)} ${problem}. Write ${expected}.`);
  }
  // Rounding undoes the binary error of products such as 1.1 * 1000.
  return factor === 1 ? amount : Number((amount * factor).toPrecision(15));
}

/** Milliseconds, which may be negative. */
export function parseSignedDuration(text: string | number): number {
  return parseQuantity(text, [...DURATIONS, ...DURATION_ALIASES], 'a duration such as 250ms, 10s or 2m');
}

/** Milliseconds. Only zero may go without a unit. */
export function parseDuration(text: string | number): number {
  const ms = parseSignedDuration(text);
  if (ms < 0)
    throw new InputError('BAD_VALUE', `${quote(String(text))} is negative. Write a duration of 0 or more.`);
  return ms;
}

/** Bytes. A number without a unit is a count of bytes. */
export function parseSize(text: string | number): number {
  const bytes = parseQuantity(text, [...SIZES, ['', 1]], 'a size such as 256, 64KiB or 1MB');
  if (bytes < 0 || !Number.isInteger(bytes)) {
    throw new InputError('BAD_VALUE', `${quote(String(text))} is not a whole number of bytes, 0 or more.`);
  }
  return bytes;
}

/** Bits a second. */
export function parseBandwidth(text: string | number): number {
  // "MBps" means bytes to many people, so only the lower-case b is taken for bits.
  const spelled = String(text).replace(/bps\s*$|bits?\/s\s*$/, 'bit');
  const bits = parseQuantity(spelled, BANDWIDTHS, 'a bandwidth such as 100Mbit or 1Gbit');
  if (bits <= 0) throw new InputError('BAD_VALUE', 'A bandwidth must be above 0. Leave it out for no limit.');
  return bits;
}

function formatExactly(value: number, units: Units, base: string): string {
  const [symbol, factor] = units.find(([, size]) => value !== 0 && value % size === 0) ?? [base, 1];
  return `${value / factor}${symbol}`;
}

/** Exact, as are the other two formatters: parsing the text gives the same number. */
export function formatDuration(ms: number): string {
  return formatExactly(ms, DURATIONS, 'ms');
}

export function formatSize(bytes: number): string {
  return formatExactly(bytes, SIZES, 'B');
}

export function formatBandwidth(bitsPerSecond: number): string {
  return formatExactly(bitsPerSecond, BANDWIDTHS, 'bit');
}
