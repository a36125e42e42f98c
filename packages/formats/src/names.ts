import { InputError, quote } from './errors.js';

const MAX_LISTED_NAMES = 24;

/** What is left of a name without its letter case, spaces, hyphens and underscores. */
export function foldName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]/g, '');
}

export function findName<Name extends string>(name: string, names: readonly Name[]): Name | undefined {
  const folded = foldName(name);
  return names.find((known) => known === name) ?? names.find((known) => foldName(known) === folded);
}

/** The candidate that `name` is most likely a slip for, if any is close. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const typed = foldName(name.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.ceil(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    const known = foldName(candidate);
    const isCutShort =
      Math.min(typed.length, known.length) >= 3 && (known.startsWith(typed) || typed.startsWith(known));
    const distance = Math.min(editDistance(typed, known), isCutShort ? 1.5 : Infinity);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A sentence that helps with an unknown name: the nearest one, or else the choices. */
export function suggest(name: string, names: readonly string[]): string {
  const close = nearest(name, names);
  if (close !== undefined) return `Did you mean ${quote(close)}?`;
  if (names.length === 0) return 'Remove it.';
  const more = names.length > MAX_LISTED_NAMES ? ', …' : '';
  return `Choose from: ${names.slice(0, MAX_LISTED_NAMES).join(', ')}${more}.`;
}

/** The proper spelling of `name`, or an error with a suggestion. `what` is a noun: "engine". */
export function matchName<Name extends string>(name: string, names: readonly Name[], what: string): Name {
  const found = findName(name, names);
  if (found !== undefined) return found;
  throw new InputError('UNKNOWN_NAME', `Unknown ${what} ${quote(name)}. ${suggest(name, names)}`);
}

/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replace = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replace, swap));
    }
  }
  return at(a.length, b.length);
}
