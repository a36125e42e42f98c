import { toJson } from '@consensus-engines/core';
import { bls12381 } from '@consensus-engines/crypto';
import { describe, expect, it } from 'vitest';
import { hotstuff, hotstuffFast, variants } from '../src/index.js';
import { Bench } from './bench.js';

const ledByNode1 = { leaders: () => 1 };

describe.each(variants)('$name', (variant) => {
  const chainLength = variant === hotstuffFast ? 2 : 3;

  it('commits nothing on a certified chain in views 1, 3 and 5, and all of it once views are consecutive', () => {
    const bench = new Bench(variant, ledByNode1);
    const blocks = bench.chain([1, 3, 5, 7, 8, 9].slice(0, 3 + chainLength));
    bench.propose(...blocks);
    expect(bench.committedViews).toEqual([]);
    bench.show(bench.qc(blocks.at(-1)));
    expect(bench.committedViews).toEqual([1, 3, 5, 7]);
  });

  it('rejects a real QC that is relabelled with a later view', () => {
    const bench = new Bench(variant);
    bench.show({ ...bench.qc(bench.block(10, null)), round: 100 });
    expect(bench.all('reject')).toHaveLength(1);
    expect(bench.view).toBe(1);
  });

  it('accepts no unsigned QC but the anchor’s', () => {
    const bench = new Bench(variant, ledByNode1);
    const [first] = bench.chain([1]);
    bench.genesis = { ...bench.genesis, height: 1, digest: first.digest };
    bench.propose(first, bench.block(1, null));
    expect(bench.all('reject')).toHaveLength(1);
  });

  it.each([
    ['a forged QC', (bench) => bench.timeout(2, 3, { ...bench.qc(bench.block(1, null), [3]), round: 1 })],
    [
      'a report above its QC',
      (bench) => ({ ...bench.timeout(2, 3, bench.qc(bench.block(1, null))), qc: bench.genesis }),
    ],
    [
      'a bad signature',
      (bench) => ({ ...bench.timeout(2, 3), signed: { ...bench.timeout(2, 2).signed, signer: 3 } }),
    ],
  ])('drops a timeout with %s, and the honest ones still form a valid TC', (_, poisoned) => {
    const bench = new Bench(variant);
    bench.show(bench.genesis, bench.tc(1));
    bench.receive(3, poisoned(bench));
    bench.receive(1, bench.timeout(2, 1));
    expect(bench.sent('timeout')).toEqual([]);
    bench.receive(2, bench.timeout(2, 2));
    expect(bench.all('reject').map(({ from }) => from)).toEqual([3]);

    const reader = new Bench(variant, { self: 1 });
    reader.receive(0, bench.sent('sync-info').at(-1).message);
    expect([bench.view, reader.view]).toEqual([3, 3]);
  });

  it('counts a repeated vote once', () => {
    const bench = new Bench(variant, { self: 2 });
    const block = bench.block(1, null);
    for (const signer of [0, 0, 1, 1]) bench.receive(signer, bench.vote(block, signer));
    expect(bench.view).toBe(1);
    bench.receive(3, bench.vote(block, 3));
    expect(bench.view).toBe(2);
  });

  it('stays put when a leader proposes 1,000 views ahead without a certificate', () => {
    const bench = new Bench(variant);
    bench.receive(1, bench.proposal(bench.block(1001, null), { tc: null }));
    expect(bench.view).toBe(1);
    bench.propose(bench.block(1, null));
    expect(bench.votedViews).toEqual([1]);
  });

  it('resumes after its TC on a restart, and repeats the same timeout', () => {
    const bench = new Bench(variant);
    bench.show(bench.genesis, bench.tc(6));
    bench.expire('view');
    const [before] = bench.sent('timeout');
    bench.restart();
    expect(bench.view).toBe(7);
    expect(bench.sent('timeout').map(({ message }) => toJson(message))).toEqual([toJson(before.message)]);
  });
});

it('Fast-HotStuff does not commit the parent of any certified block, as its first version did', () => {
  const bench = new Bench(hotstuffFast, ledByNode1);
  const [x, childOfX] = bench.chain([1, 3]);
  const [y, ...aboveY] = bench.chain([2, 4, 5]);
  bench.propose(x, y, childOfX);
  bench.show(bench.qc(childOfX));
  bench.propose(...aboveY);
  bench.show(bench.qc(aboveY.at(-1)));
  expect(bench.committedViews).toEqual([2, 4]);
});

it('joins BLS timeouts into one aggregate for each reported view', () => {
  const bench = new Bench(hotstuff, { scheme: bls12381 });
  const qc = bench.qc(bench.block(1, null));
  bench.show(bench.genesis, bench.tc(2));
  bench.receive(1, bench.timeout(3, 1));
  bench.receive(2, bench.timeout(3, 2, qc));
  bench.expire('view');
  const { tc } = bench.sent('timeout').at(-1).message;
  expect(tc.view).toBe(3);
  expect(tc.reports.map(({ detail, signature }) => [detail, signature.length])).toEqual([
    [[0], bls12381.signatureBytes],
    [[1], bls12381.signatureBytes],
  ]);
  const reader = new Bench(hotstuff, { self: 1, scheme: bls12381 });
  reader.show(qc, tc);
  expect(reader.view).toBe(4);
});
