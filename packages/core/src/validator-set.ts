import { ConsensusError } from './errors.js';

export const MAX_VALIDATORS = 1024;
/** Keeps every sum and small multiple of weights exact. */
const MAX_TOTAL_WEIGHT = 2 ** 48;

/** The voting weights of one epoch. A validator is its index here. */
export class ValidatorSet {
  readonly size: number;
  /** 0 to size − 1. */
  readonly indexes: readonly number[];
  readonly totalWeight: number;
  /** F: the most weight that may be faulty. Any more includes an honest validator. */
  readonly faultyWeight: number;
  /** W − F. Two quorums always share an honest validator; two sets of 2F + 1 need not. */
  readonly quorumWeight: number;

  constructor(readonly weights: readonly number[]) {
    this.size = weights.length;
    this.indexes = weights.map((_, index) => index);
    this.totalWeight = weights.reduce((sum, weight) => sum + weight, 0);
    if (this.size === 0 || this.size > MAX_VALIDATORS) {
      throw new ConsensusError(
        'INVALID_VALIDATORS',
        `Give 1 to ${MAX_VALIDATORS} validators, not ${this.size}.`,
      );
    }
    if (
      !weights.every((weight) => Number.isInteger(weight) && weight > 0) ||
      this.totalWeight > MAX_TOTAL_WEIGHT
    ) {
      throw new ConsensusError(
        'INVALID_VALIDATORS',
        'Weights must be whole numbers above 0, with a sum up to 2^48.',
      );
    }
    this.faultyWeight = Math.floor((this.totalWeight - 1) / 3);
    this.quorumWeight = this.totalWeight - this.faultyWeight;
  }

  has(index: number): boolean {
    return this.weights[index] !== undefined;
  }

  /** 0 for a stranger. */
  weightOf(index: number): number {
    return this.weights[index] ?? 0;
  }

  /** Counts each validator once, however often it is listed. */
  weigh(indexes: Iterable<number>): number {
    let weight = 0;
    for (const index of new Set(indexes)) weight += this.weightOf(index);
    return weight;
  }

  isQuorum(indexes: Iterable<number>): boolean {
    return this.weigh(indexes) >= this.quorumWeight;
  }

  includesHonest(indexes: Iterable<number>): boolean {
    return this.weigh(indexes) > this.faultyWeight;
  }
}
