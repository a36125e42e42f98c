import { signersOf } from '@consensus-engines/core';
import { bls12381, insecure } from '@consensus-engines/crypto';
import { describe, expect, test } from 'vitest';
import { hotstuffKauri } from '../src/index.js';
import { Tree, twoHopFanOut } from '../src/kauri/tree.js';
import { SoloHotStuff } from './solo.js';

const upTo = (length) => Array.from({ length }, (_, index) => index);

describe('trees', () => {
  test('reach every validator once, from any leader', () => {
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

  test('take their inner nodes from disjoint groups', () => {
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
    const node = new SoloHotStuff(hotstuffKauri, { weights: upTo(7).map(() => 1), scheme });
    const block = node.block(1, null);
    node.receive(1, node.proposal(block, { route: 1 }));
    const sentUp = () =>
      node.sent('aggregate').map(({ to, message }) => {
        expect([to, node.epoch.verifySignatures(message.votes)]).toEqual([[1], true]);
        return signersOf(message.votes);
      });
    return { node, block, sentUp };
  }

  test('forwards the block, and sends one aggregate when all children have answered', () => {
    const { node, block, sentUp } = innerNode();
    expect(node.sent('proposal')).toMatchObject([{ to: [3, 4] }]);
    for (const child of [3, 3, 4]) node.receive(child, node.vote(block, child));
    expect(sentUp()).toEqual([[0, 3, 4]]);
  });

  test('goes on without a silent child, and forwards its vote late', () => {
    const { node, block, sentUp } = innerNode();
    node.receive(3, node.vote(block, 3));
    node.expire('gather');
    node.receive(4, node.vote(block, 4));
    expect(sentUp()).toEqual([[0, 3], [4]]);
  });

  test('leaves out a forged vote, and votes from outside the child’s subtree', () => {
    const { node, block, sentUp } = innerNode();
    node.receive(3, { type: 'aggregate', votes: node.qc(block, [3, 4]) });
    node.receive(3, { type: 'vote', signed: { ...node.vote(block, 5).signed, signer: 3 } });
    node.receive(4, node.vote(block, 4));
    expect(sentUp()).toEqual([[0, 4]]);
    expect(node.all('reject')).toMatchObject([{ from: 3 }]);
  });
});
