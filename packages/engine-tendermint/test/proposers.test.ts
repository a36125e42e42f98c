import { NO_BYTES, ValidatorSet } from '@consensus-engines/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SoloEngine } from '../../core/test/solo-engine.js';
import { tendermint } from '../src/index.js';
import { byPriority } from '../src/proposers.js';

/** Round 0's proposer at each height, each found from the parent's metadata alone. */
function overHeights(validators, count) {
  let metadata = NO_BYTES;
  return Array.from({ length: count }, () => {
    const proposers = byPriority(validators, metadata);
    proposers.of(3);
    metadata = proposers.metadata;
    return proposers.of(0);
  });
}

test('weights 1 and 3 give B, A, B, B', () => {
  expect(overHeights(new ValidatorSet([1, 3]), 8)).toEqual([1, 0, 1, 1, 1, 0, 1, 1]);
});

test('gives each validator its weight in turns, over heights as over rounds', () => {
  const property = fc.property(
    fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 8 }),
    (weights) => {
      const validators = new ValidatorSet(weights);
      const turns = overHeights(validators, validators.totalWeight);
      expect(weights.map((_, index) => turns.filter((turn) => turn === index).length)).toEqual(weights);
      const first = byPriority(validators, NO_BYTES);
      expect(turns.map((_, round) => first.of(round))).toEqual(turns);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('is exact at the largest total weight', () => {
  expect(overHeights(new ValidatorSet([2 ** 47 - 1, 2 ** 47, 1]), 4)).toEqual([1, 0, 1, 0]);
});

test('needs only the tip after a jump by sync or a restart, at any height', () => {
  const node = new SoloEngine(tendermint, { weights: [1, 3] });
  const { metadata } = byPriority(node.epoch.validators, NO_BYTES);
  const tip = node.block(1, 'far', { height: 2 ** 40 + 1, metadata }).header;
  expect(node.status.leader).toBe(1);
  node.step({ type: 'decided', tip, proof: { headers: [], certificate: null } });
  expect(node.status.leader).toBe(0);
  node.restart(tip);
  expect(node.status.leader).toBe(0);
});

test('round-robin ignores weight', () => {
  const node = new SoloEngine(tendermint, { weights: [9, 1, 1], options: { proposers: 'round-robin' } });
  expect(node.status.leader).toBe(1);
});
