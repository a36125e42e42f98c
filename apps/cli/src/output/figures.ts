/** Figures rounded for reading. Each gives `-` for one that was not measured. */

export function count(value: number | undefined): string {
  if (value === undefined) return '-';
  const size = Math.abs(value);
  return value.toLocaleString('en-US', { maximumFractionDigits: size >= 100 ? 0 : size >= 1 ? 1 : 2 });
}

export function time(ms: number | undefined): string {
  if (ms === undefined) return '-';
  return ms < 10_000 ? `${count(ms)} ms` : `${count(ms / 1000)} s`;
}

export function size(bytes: number | undefined): string {
  if (bytes === undefined) return '-';
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${count(bytes / 1024 ** power)} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

export function plural(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}
