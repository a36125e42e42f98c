import { signersOf } from '@consensus-engines/core';
import { bls12381, insecure } from '@consensus-engines/crypto';
import { describe, expect, it } from 'vitest';
import { hotstuffKauri } from '../src/index.js';
import { Tree, twoHopFanOut } from '../src/kauri/tree.js';
import { Bench } from './bench.js';

const upTo = (length) => Array.from({ length }, (_, index) => index);

describe('trees', () => {
  it('reach every validator once, from any leader', () => {
    for (const size of [1, 2, 4, 13, 20]) {
      for (const [leader, number, fanOut] of upTo(60).map((seed) => [
        seed % size,
        1 + (seed % 7),
        1 + (seed % 5),
      ])) {
        const tree = new Tree(size, fanOut, leader, number);
        const below = (top) => [top, ...tree.childrenOf(top).flatMap(below)];
        expect(below(leader).sort((a, b) => a - b)).toEqual(upTo(size));
        expect(
          upTo(size).every((top) => tree.childrenOf(top).every((child) => tree.parentOf(child) === top)),
        ).toBe(true);
      }
    }
  });

  it('take their inner nodes from disjoint groups', () => {
    const inner = upTo(10).flatMap((number) => {
      const tree = new Tree(100, twoHopFanOut(100), 99, number + 1);
      expect(tree.heightOf(99)).toBe(2);
      return upTo(99).filter((validator) => tree.heightOf(validator) > 0);
    });
    expect(new Set(inner).size).toBe(90);
  });
});

describe.each([insecure, bls12381])('an inner node with $name signatures', (scheme) => {
  // Leader 1 has the children 0 and 2, and node 0 has 3 and 4.
  function innerNode() {
    const bench = new Bench(hotstuffKauri, { weights: upTo(7).map(() => 1), scheme });
    const block = bench.block(1, null);
    bench.receive(1, bench.proposal(block, { route: 1 }));
    const sentUp = () =>
      bench.sent('aggregate').map(({ to, message }) => {
        expect([to, bench.epoch.verifySignatures(message.votes)]).toEqual([[1], true]);
        return signersOf(message.votes);
      });
    return { bench, block, sentUp };
  }

  it('forwards the block, and sends one aggregate when all children have answered', () => {
    const { bench, block, sentUp } = innerNode();
    expect(bench.sent('proposal')).toMatchObject([{ to: [3, 4] }]);
    for (const child of [3, 3, 4]) bench.receive(child, bench.vote(block, child));
    expect(sentUp()).toEqual([[0, 3, 4]]);
  });

  it('goes on without a silent child, and forwards its vote late', () => {
    const { bench, block, sentUp } = innerNode();
    bench.receive(3, bench.vote(block, 3));
    bench.expire('gather');
    bench.receive(4, bench.vote(block, 4));
    expect(sentUp()).toEqual([[0, 3], [4]]);
  });

  it('leaves out a forged vote, and votes from outside the child’s subtree', () => {
    const { bench, block, sentUp } = innerNode();
    bench.receive(3, { type: 'aggregate', votes: bench.qc(block, [3, 4]) });
    bench.receive(3, { type: 'vote', signed: { ...bench.vote(block, 5).signed, signer: 3 } });
    bench.receive(4, bench.vote(block, 4));
    expect(sentUp()).toEqual([[0, 4]]);
    expect(bench.all('reject')).toMatchObject([{ from: 3 }]);
  });
});
