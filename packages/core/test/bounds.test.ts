import fc from 'fast-check';
import { expect, test } from 'vitest';
import { backoffMs, FutureBuffer, HighestRounds, RateLimit, ValidatorSet } from '../src/index.js';
import { check } from './fixtures.js';

test("a future buffer keeps each sender's nearest messages, in order of arrival", () => {
  const operations = fc.array(
    fc.record({ take: fc.constantFrom(false, false, false, true), from: fc.nat(2), index: fc.nat(5) }),
    { minLength: 20, maxLength: 60 },
  );
  check(
    fc.property(operations, fc.nat(3), (list, share) => {
      const buffer = new FutureBuffer<number>(share);
      let model: { from: number; index: number; message: number }[] = [];
      for (const [message, { take, from, index }] of list.entries()) {
        if (take) {
          expect(buffer.take(index)).toEqual(model.filter((held) => held.index === index));
          model = model.filter((held) => held.index > index);
        } else {
          buffer.add(from, index, message);
          model.push({ from, index, message });
          const excess = model
            .filter((held) => held.from === from)
            .sort((a, b) => a.index - b.index)
            .slice(share);
          model = model.filter((held) => !excess.includes(held));
        }
        expect(buffer.size).toBe(model.length);
      }
    }),
    60,
  );
});

test('highest rounds finds the largest round that a weight has reached', () => {
  const set = new ValidatorSet([3, 1, 1, 2]);
  const claims = fc.array(fc.record({ signer: fc.nat(3), round: fc.oneof(fc.nat(6), fc.constant(2 ** 48)) }));
  check(
    fc.property(claims, fc.integer({ min: 1, max: 7 }), (list, weight) => {
      const highest = new HighestRounds<number>(set);
      for (const [at, { signer, round }] of list.entries()) {
        const isHigher = list
          .slice(0, at)
          .every((earlier) => earlier.signer !== signer || earlier.round < round);
        expect(highest.raise(signer, round, signer)).toBe(isHigher);
      }
      const reached = (round: number) =>
        set.indexes.filter((signer) => list.some((claim) => claim.signer === signer && claim.round >= round));
      const rounds = list.map(({ round }) => round).filter((round) => set.weigh(reached(round)) >= weight);
      expect(highest.reachedBy(weight)).toBe(Math.max(-1, ...rounds));
      expect(highest.claimsFrom(3).sort()).toEqual(reached(3));
      expect(highest.below(3)).toEqual(set.indexes.filter((signer) => !reached(3).includes(signer)));
    }),
  );
});

test('backoff grows to its cap, even from an attempt that overflows', () => {
  expect([0, 1, 2, 9, 2 ** 48].map((attempt) => backoffMs(100, attempt, 1.5, 1000))).toEqual([
    100, 150, 225, 1000, 1000,
  ]);
});

test('a rate limit is per key, and a refusal does not prolong it', () => {
  const limit = new RateLimit(10);
  const answers = [
    [0, 0],
    [0, 9],
    [1, 9],
    [0, 10],
  ].map(([key, nowMs]) => limit.allows(key, nowMs));
  expect(answers).toEqual([true, false, true, true]);
});
