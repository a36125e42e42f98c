import { expect, test } from 'vitest';
import { RoundTallies, ValidatorSet } from '../src/index.js';

function setUp() {
  const tallies = new RoundTallies({ validators: new ValidatorSet([1, 1, 1, 1]) }, {});
  return (signer, round, currentRound) => tallies.admit({ signer, round }, currentRound) !== null;
}

test('a signer can open two rounds ahead and two behind, and never crowds out another', () => {
  const admits = setUp();
  expect([11, 12, 13, 1, 2, 3, 10].map((round) => admits(0, round, 10))).toEqual([
    true,
    true,
    false,
    true,
    true,
    false,
    true,
  ]);
  expect(admits(1, 13, 10)).toBe(true);
  expect(admits(0, 13, 10)).toBe(true);
});

test('reaching a round gives its opener room again', () => {
  const admits = setUp();
  expect([admits(0, 1, 0), admits(0, 2, 0), admits(0, 3, 0), admits(0, 3, 1)]).toEqual([
    true,
    true,
    false,
    true,
  ]);
});
