import { expect, test } from 'vitest';
import { SoloSimplex } from './solo.js';

test('having given up on a round, no resend or restart signs a finalize vote for it', () => {
  const node = new SoloSimplex();
  const x = node.block('X', 1);
  node.proposal(x);
  expect(node.judge(x)).toEqual(['vote X']);
  expect(node.timer('round')).toEqual(['empty-vote 1']);
  node.restart();
  expect(node.certified('vote', x)).toEqual(['notarization X', 'verify X as certified']);
  expect(node.timer('resend')).toEqual([]);
  expect(node.restart()).toEqual(['verify X as certified']);
});

test('a proposal that skips a round gets no vote until that round is shown to be empty', () => {
  const node = new SoloSimplex();
  const a = node.block('A', 1);
  const b = node.block('B', 2, a);
  const skipsB = node.block('C', 3, a);
  for (const block of [a, b]) {
    node.proposal(block);
    node.certified('vote', block);
    node.judge(block);
  }
  expect(node.proposal(skipsB)).toEqual(['request 1-2 to 3']);
  // A round can be both notarized and empty.
  expect(node.certified('empty-vote', 2)).toEqual(['empty-notarization 2', 'verify C']);
  expect(node.judge(skipsB)).toEqual(['vote C']);
});

test('a node that was shown another block fetches and delivers the notarized one', () => {
  const node = new SoloSimplex();
  const [x, y] = [node.block('X', 1), node.block('Y', 1)];
  node.proposal(x);
  expect(node.judge(x)).toEqual(['vote X']);
  expect(node.certified('vote', y)).toEqual(['finalize Y', 'notarization Y', 'fetch Y']);
  expect(node.votes('finalize', y, [2, 3])).toEqual(['finalization Y', 'sync to 1']);
  expect(node.step({ type: 'fetched', block: y })).toContain('deliver Y');
});

test.each([
  [5, 4],
  [6, 5],
])('of %i validators a quorum is %i, though 2F + 1 is 3', (size, quorum) => {
  const node = new SoloSimplex(0, size);
  const voters = node.epoch.validators.indexes.slice(1, quorum);
  expect(node.votes('empty-vote', 1, voters)).toEqual([]);
  expect(
    node.receive(1, { type: 'certificate', certificate: node.certificate('empty-vote', 1, voters) }),
  ).toEqual(['reject 1']);
  expect(node.timer('round')).toEqual(['empty-vote 1', 'empty-notarization 1']);
});
