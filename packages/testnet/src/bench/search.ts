/** The search for the highest rate that a chain sustains. */

/** The search ends once a sustained rate is this close to one that was not. */
const CLOSE_ENOUGH = 1.09;
const STEP_UP = 1.08;
const STEP_DOWN = 0.93;
const MAX_TRIALS = 10;

export interface Trial {
  readonly rate: number;
  readonly txPerSecond: number;
  readonly sustained: boolean;
}

/** The rate to try next, or null if the search is over. It starts at what the saturated chain committed. */
export function nextRate(saturatedTxPerSecond: number, trials: readonly Trial[]): number | null {
  const last = trials.at(-1);
  if (last === undefined) return wholeRate(saturatedTxPerSecond);
  if (trials.length >= MAX_TRIALS) return null;
  const low = Math.max(0, ...trials.filter(({ sustained }) => sustained).map(({ rate }) => rate));
  const high = Math.min(...trials.filter(({ sustained }) => !sustained).map(({ rate }) => rate));
  // Each further step in one direction is longer, in case the start was far off.
  if (high === Infinity) return wholeRate(low * STEP_UP ** trials.length);
  if (low === 0)
    return wholeRate(Math.max(high / 2, Math.min(last.txPerSecond, high * STEP_DOWN ** trials.length)));
  return high / low <= CLOSE_ENOUGH ? null : wholeRate((low + high) / 2);
}

function wholeRate(rate: number): number {
  return Math.max(1, Math.round(rate));
}
