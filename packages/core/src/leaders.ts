import type { Header } from './block.js';
import type { ValidatorSet } from './validator-set.js';

/**
 * Names a leader, alike on every node. Protocols whose rounds outlast heights pass height 0.
 * `parent` is the block that the leader is to extend, where every node agrees on it beforehand.
 */
export type LeaderSchedule = (height: number, round: number, parent?: Header) => number;

const GOLDEN_SECTION = 0.6180339887498949;

/** `(height + round) mod n`, whatever the weights. */
export function roundRobin(validators: ValidatorSet): LeaderSchedule {
  return (height, round) => (height + round) % validators.size;
}

/** A cycle with turns in proportion to weight, spread evenly. With equal weights it is `roundRobin`. */
export function weightedRoundRobin(validators: ValidatorSet): LeaderSchedule {
  const unit = validators.weights.reduce(gcd);
  const cycle = validators.totalWeight / unit;
  if (cycle === validators.size) return roundRobin(validators);

  // A stride coprime to the cycle visits every unit of weight once, and a golden one never dwells.
  let stride = Math.round(cycle * GOLDEN_SECTION);
  while (gcd(stride, cycle) !== 1) stride += 1;
  return (height, round) => {
    let point = unit * Number((BigInt(height + round) * BigInt(stride)) % BigInt(cycle));
    return validators.weights.findIndex((weight) => (point -= weight) < 0);
  };
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}
