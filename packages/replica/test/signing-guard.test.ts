import { statement } from '@consensus-engines/core';
import { expect, test } from 'vitest';
import { SigningGuard } from '../src/signing-guard.js';

const vote = (round, digest) => statement('vote', 0, round, digest);
const slot = (index) => ({ index, name: 'vote' });

test('a slot takes one statement, in any order of rounds, until it is pruned', () => {
  const guard = new SigningGuard();
  expect([guard.claim(slot(5), vote(5, null)), guard.claim(slot(3), vote(3, null))]).toEqual([true, true]);
  expect(guard.claim(slot(5), vote(5, null))).toBe(false);
  expect(() => guard.claim(slot(5), vote(5, 'a'.repeat(64)))).toThrow(/refuses to sign/);
  guard.prune(4);
  expect(() => guard.claim(slot(3), vote(3, null))).toThrow(/pruned/);
});
