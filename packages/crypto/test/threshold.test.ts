import { expect, test } from 'vitest';
import { bls12381, dealShares, ThresholdGroup } from '../src/index.js';

const message = Buffer.from('block');
const dealing = dealShares({ threshold: 3, count: 5, seed: Buffer.of(1) });
const group = new ThresholdGroup(dealing);
const shares = dealing.shares.map((key, index) => ({ index, signature: key.sign(message) }));
const { signature } = group.combine(message, shares);

test('every subset that reaches the threshold gives the one group signature, and no other does', () => {
  expect(bls12381.verifier(dealing.groupKey).verify(message, signature)).toBe(true);
  for (let mask = 0; mask < 32; mask++) {
    const subset = shares.filter(({ index }) => (mask >> index) & 1);
    expect(group.combine(message, subset)).toEqual({
      signature: subset.length >= 3 ? signature : null,
      rejected: [],
    });
  }
});

test('two shares do not suffice, even for someone who lowers the threshold', () => {
  expect(new ThresholdGroup({ ...dealing, threshold: 2 }).combine(message, shares).signature).toBeNull();
  expect(group.combine(message, [shares[0], shares[0], shares[1]]).signature).toBeNull();
});

test('bad shares are named and left out', () => {
  const bad = [
    { index: 0, signature: dealing.shares[0].sign(Buffer.from('other')) },
    { index: 1, signature: Buffer.alloc(96) },
    { index: 2, signature: shares[3].signature },
    { index: 9, signature: shares[0].signature },
  ];
  expect(group.combine(message, [...shares.slice(2), ...bad])).toEqual({ signature, rejected: bad });
  expect(group.combine(message, [...shares.slice(3), ...bad])).toEqual({ signature: null, rejected: bad });
});

test('a seed fixes the dealing', () => {
  expect(dealShares({ threshold: 3, count: 5, seed: Buffer.of(1) }).shareKeys).toEqual(dealing.shareKeys);
  const [first, second] = [0, 1].map(() => dealShares({ threshold: 1, count: 1 }).groupKey);
  expect(first).not.toEqual(second);
});

test.each([
  [0, 4],
  [5, 4],
  [1.5, 4],
  [1, 1025],
])('%s of %s is refused', (threshold, count) => {
  expect(() => dealShares({ threshold, count })).toThrow('Cannot require');
});
