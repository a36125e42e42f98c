/** Figures rounded for reading. The pages use this file too, so it imports nothing. */

/** Whole numbers from 100 up, and three significant digits below. */
export function rounded(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString('en-US', digits);
}

/** The same, with trailing zeros, so that the figures of a column show equal precision. */
export function tabular(value: number): string {
  if (value === 0 || Math.abs(value) >= 100) return rounded(value);
  return value.toLocaleString('en-US', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

export function byteSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${rounded(bytes / 1024 ** power)} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

export function plural(amount: number, noun: string): string {
  return `${rounded(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}
