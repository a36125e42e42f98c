import { toJson } from '@consensus-engines/core';
import { bls12381 } from '@consensus-engines/crypto';
import { describe, expect, test } from 'vitest';
import { hotstuff, hotstuffFast, variants } from '../src/index.js';
import { SoloHotStuff } from './solo.js';

const ledByNode1 = { leaders: () => 1 };

describe.each(variants)('$name', (variant) => {
  const chainLength = variant === hotstuffFast ? 2 : 3;

  test('commits nothing on a certified chain in views 1, 3 and 5, and all of it once views are consecutive', () => {
    const node = new SoloHotStuff(variant, ledByNode1);
    const blocks = node.chain([1, 3, 5, 7, 8, 9].slice(0, 3 + chainLength));
    node.propose(...blocks);
    expect(node.committedViews).toEqual([]);
    node.show(node.qc(blocks.at(-1)));
    expect(node.committedViews).toEqual([1, 3, 5, 7]);
  });

  test('rejects a real QC that is relabelled with a later view', () => {
    const node = new SoloHotStuff(variant);
    node.show({ ...node.qc(node.block(10, null)), round: 100 });
    expect(node.all('reject')).toHaveLength(1);
    expect(node.view).toBe(1);
  });

  test('accepts no unsigned QC but the anchor’s', () => {
    const node = new SoloHotStuff(variant, ledByNode1);
    const [first] = node.chain([1]);
    node.genesis = { ...node.genesis, height: 1, digest: first.digest };
    node.propose(first, node.block(1, null));
    expect(node.all('reject')).toHaveLength(1);
  });

  test.each([
    ['a forged QC', (node) => node.timeout(2, 3, { ...node.qc(node.block(1, null), [3]), round: 1 })],
    [
      'a report above its QC',
      (node) => ({ ...node.timeout(2, 3, node.qc(node.block(1, null))), qc: node.genesis }),
    ],
    [
      'a bad signature',
      (node) => ({ ...node.timeout(2, 3), signed: { ...node.timeout(2, 2).signed, signer: 3 } }),
    ],
  ])('drops a timeout with %s, and the honest ones still form a valid TC', (_, poisoned) => {
    const node = new SoloHotStuff(variant);
    node.show(node.genesis, node.tc(1));
    node.receive(3, poisoned(node));
    node.receive(1, node.timeout(2, 1));
    expect(node.sent('timeout')).toEqual([]);
    node.receive(2, node.timeout(2, 2));
    expect(node.all('reject').map(({ from }) => from)).toEqual([3]);

    const reader = new SoloHotStuff(variant, { self: 1 });
    reader.receive(0, node.sent('sync-info').at(-1).message);
    expect([node.view, reader.view]).toEqual([3, 3]);
  });

  test('counts a repeated vote once', () => {
    const node = new SoloHotStuff(variant, { self: 2 });
    const block = node.block(1, null);
    for (const signer of [0, 0, 1, 1]) node.receive(signer, node.vote(block, signer));
    expect(node.view).toBe(1);
    node.receive(3, node.vote(block, 3));
    expect(node.view).toBe(2);
  });

  test('stays put when a leader proposes 1,000 views ahead without a certificate', () => {
    const node = new SoloHotStuff(variant);
    node.receive(1, node.proposal(node.block(1001, null), { tc: null }));
    expect(node.view).toBe(1);
    node.propose(node.block(1, null));
    expect(node.votedViews).toEqual([1]);
  });

  test('resumes after its TC on a restart, and repeats the same timeout', () => {
    const node = new SoloHotStuff(variant);
    node.show(node.genesis, node.tc(6));
    node.expire('view');
    const [before] = node.sent('timeout');
    node.restart();
    expect(node.view).toBe(7);
    expect(node.sent('timeout').map(({ message }) => toJson(message))).toEqual([toJson(before.message)]);
  });
});

test('Fast-HotStuff does not commit the parent of any certified block, as its first version did', () => {
  const node = new SoloHotStuff(hotstuffFast, ledByNode1);
  const [x, childOfX] = node.chain([1, 3]);
  const [y, ...aboveY] = node.chain([2, 4, 5]);
  node.propose(x, y, childOfX);
  node.show(node.qc(childOfX));
  node.propose(...aboveY);
  node.show(node.qc(aboveY.at(-1)));
  expect(node.committedViews).toEqual([2, 4]);
});

test('joins BLS timeouts into one aggregate for each reported view', () => {
  const node = new SoloHotStuff(hotstuff, { scheme: bls12381 });
  const qc = node.qc(node.block(1, null));
  node.show(node.genesis, node.tc(2));
  node.receive(1, node.timeout(3, 1));
  node.receive(2, node.timeout(3, 2, qc));
  node.expire('view');
  const { tc } = node.sent('timeout').at(-1).message;
  expect(tc.view).toBe(3);
  expect(tc.reports.map(({ detail, signature }) => [detail, signature.length])).toEqual([
    [[0], bls12381.signatureBytes],
    [[1], bls12381.signatureBytes],
  ]);
  const reader = new SoloHotStuff(hotstuff, { self: 1, scheme: bls12381 });
  reader.show(qc, tc);
  expect(reader.view).toBe(4);
});
