import { Epoch, NO_BYTES, toHex, txIdOf, ValidatorSet } from '@consensus-engines/core';
import { insecure } from '@consensus-engines/crypto';
import { describe, expect, test } from 'vitest';
import { BatchTally } from '../src/batch-tally.js';
import { ItemChecker } from '../src/item-checker.js';
import { batchStatement, encodeItem, OPEN_SLOTS } from '../src/items.js';

const [X, Y] = ['a'.repeat(64), 'b'.repeat(64)];
const base = { epoch: 0, shard: 0, term: 0, signature: NO_BYTES };
const fragment = (signer, more = {}) => ({
  type: 'fragment',
  ...base,
  seq: 0,
  digest: X,
  primarySignature: NO_BYTES,
  signer,
  ...more,
});
const complaint = (signer, more = {}) => ({ type: 'complaint', ...base, signer, ...more });
const tallyOf = (weights = [1, 1, 1, 1]) => new BatchTally(new ValidatorSet(weights), 2);

describe('the batch tally', () => {
  test('orders a batch once weight above F has attested it, and only once', () => {
    const tally = tallyOf();
    const ordered = [0, 0, 1, 2].map((signer) => tally.apply(fragment(signer)));
    expect(ordered).toEqual([null, null, { shard: 0, term: 0, seq: 0, digest: X }, null]);
    expect(tally.shard(0).low).toBe(1);
  });

  test('counts weight, not signers', () => {
    const tally = tallyOf([1, 1, 1, 4]);
    expect([tally.apply(fragment(0)), tally.apply(fragment(1))]).toEqual([null, null]);
    expect(tally.apply(fragment(3, { seq: 1 }))).not.toBeNull();
  });

  test('never adds up fragments for different digests: they end the term', () => {
    const tally = tallyOf();
    expect([tally.apply(fragment(0)), tally.apply(fragment(1, { digest: Y }))]).toEqual([null, null]);
    expect(tally.shard(0)).toMatchObject({ term: 1, slots: [] });
    expect(tally.shard(1).term).toBe(0);
  });

  test('opens only a few slots past the lowest that is not ordered', () => {
    const tally = tallyOf();
    const attest = (seq) => [0, 1].map((signer) => tally.apply(fragment(signer, { seq })))[1];
    expect(attest(OPEN_SLOTS)).toBeNull();
    expect(attest(1)).not.toBeNull();
    expect(tally.shard(0).low).toBe(0);
    attest(0);
    expect(tally.shard(0).low).toBe(2);
    expect(attest(OPEN_SLOTS)).not.toBeNull();
  });

  test('changes term on complaints from above F, and forgets the old term', () => {
    const tally = tallyOf();
    for (const item of [fragment(0), complaint(1), complaint(1)]) tally.apply(item);
    expect(tally.shard(0).term).toBe(0);
    tally.apply(complaint(2));
    expect(tally.shard(0)).toMatchObject({ term: 1, fruitlessTerms: 1, complainers: [] });
    expect(tally.apply(fragment(1))).toBeNull();
    expect(tally.isObsolete(complaint(3))).toBe(true);
    expect(tally.isObsolete(complaint(3, { term: 2 }))).toBe(false);
  });

  test('leaves the original alone when a clone is used', () => {
    const tally = tallyOf();
    tally.clone().apply(fragment(0));
    expect(tally.apply(fragment(1))).toBeNull();
  });
});

test("a fragment without the primary's signature cannot fake an equivocation", () => {
  const keys = [0, 1, 2, 3].map((seed) => insecure.generateKey(Uint8Array.of(seed)));
  const members = keys.map((key) => ({
    identity: '',
    publicKey: toHex(key.publicKey),
    possession: '',
    weight: 1,
    address: '',
  }));
  const epoch = new Epoch('chain', { number: 0, engine: 'any', options: {}, members }, insecure);
  const by = (signer) => epoch.signUnguarded(batchStatement(fragment(0)), signer, keys[signer]).signature;
  const passes = (item) =>
    new ItemChecker(epoch).check(txIdOf(encodeItem(item)), encodeItem(item), () => true) !== null;

  expect(passes(fragment(1, { signature: by(1), primarySignature: by(0) }))).toBe(true);
  expect(passes(fragment(1, { signature: by(1), primarySignature: by(1) }))).toBe(false);
  expect(passes(fragment(2, { signature: by(1), primarySignature: by(0) }))).toBe(false);
  expect(passes(fragment(1, { signature: by(1), primarySignature: by(0), epoch: 1 }))).toBe(false);
});
