import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_VALIDATORS, roundRobin, ValidatorSet, weightedRoundRobin } from '../src/index.js';
import { check, ones, range } from './fixtures.js';

const weights = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 6 });

describe('quorums', () => {
  test('at every size, two share more than F, and the honest alone make one', () => {
    const broken = range(MAX_VALIDATORS)
      .map((index) => new ValidatorSet(ones(index + 1)))
      .filter(({ size, quorumWeight, faultyWeight }) => {
        const toleratesTheMost = 3 * faultyWeight < size && 3 * (faultyWeight + 1) >= size;
        return (
          2 * quorumWeight - size <= faultyWeight || quorumWeight > size - faultyWeight || !toleratesTheMost
        );
      });
    expect(broken).toEqual([]);
  });

  test('under any weights, any two share an honest validator', () => {
    check(
      fc.property(weights, (list) => {
        const set = new ValidatorSet(list);
        const members = (mask: number) => set.indexes.filter((index) => mask & (1 << index));
        const quorums = range(2 ** set.size).filter((mask) => set.isQuorum(members(mask)));
        expect(quorums).toContain(2 ** set.size - 1);
        expect(quorums.every((a) => quorums.every((b) => set.includesHonest(members(a & b))))).toBe(true);
      }),
    );
  });

  test('repeats and strangers add no weight', () => {
    expect(new ValidatorSet([1, 2, 4]).weigh([1, 1, 1, 3, -1, 0.5])).toBe(2);
  });

  test.each([[[]], [[0]], [[1, -1]], [[1.5]], [[NaN]], [[2 ** 48, 1]], [ones(MAX_VALIDATORS + 1)]])(
    'bad weights are refused (%#)',
    (list) =>
      expect(() => new ValidatorSet(list)).toThrow(expect.objectContaining({ code: 'INVALID_VALIDATORS' })),
  );
});

describe('leader schedules', () => {
  test('round robin is (height + round) mod n, and so is the weighted schedule under equal weights', () => {
    const turns = (leaders) => range(6).map((round) => leaders(2, round));
    expect(turns(roundRobin(new ValidatorSet([9, 1, 1, 1])))).toEqual([2, 3, 0, 1, 2, 3]);
    expect(turns(weightedRoundRobin(new ValidatorSet([7, 7, 7, 7])))).toEqual([2, 3, 0, 1, 2, 3]);
  });

  test('any W turns in a row give each validator as many as it weighs', () => {
    check(
      fc.property(weights, fc.integer({ min: 0, max: 2 ** 48 }), (list, height) => {
        const set = new ValidatorSet(list);
        const leaders = weightedRoundRobin(set);
        const turns = range(set.totalWeight).map((round) => leaders(height, round));
        expect(set.indexes.map((index) => turns.filter((leader) => leader === index).length)).toEqual(list);
      }),
    );
  });

  test('large weights do not make a leader dwell', () => {
    const leaders = weightedRoundRobin(new ValidatorSet([1e12, 1e12 + 1, 1e12 + 2, 1e12 + 4]));
    expect(range(500).filter((round) => leaders(0, round) === leaders(0, round + 1))).toEqual([]);
  });
});
