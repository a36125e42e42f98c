import { bls12381, ed25519, insecure } from '@consensus-engines/crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Evidence, provesEquivocation, signersOf, statement, Tally } from '../src/index.js';
import { check, committee, digestOf, ones, range } from './fixtures.js';

const CHOICES = [digestOf(1), digestOf(2), null].map((digest) => statement('commit', 1, 0, digest));
const [X, Y] = CHOICES;
/** Delivers every forgery, so that it alone may be rejected. */
const FORGER = 99;

function watch(epoch) {
  const evidence: Evidence[] = [];
  const rejected: number[] = [];
  const tally = new Tally(epoch, {
    evidence: (found) => evidence.push(found),
    reject: (from) => rejected.push(from),
  });
  return { tally, evidence, rejected };
}

test.each([
  ['insecure', insecure, [1, 1, 1, 1], 150],
  ['insecure', insecure, [5, 1, 2, 1, 3], 150],
  ['Ed25519', ed25519, [2, 1, 1, 1], 30],
  ['BLS', bls12381, [2, 1, 1, 1], 12],
])(
  "with %s, a tally agrees with counting each validator's first real vote (%#)",
  (_name, scheme, weights, runs) => {
    const { epoch, sign } = committee(weights, scheme);
    const { validators } = epoch;
    const real = validators.indexes.map((signer) => CHOICES.map((choice) => sign(signer, choice)));
    const deliveries = fc.array(
      fc.record({
        signer: fc.nat(weights.length - 1),
        choice: fc.constantFrom(0, 0, 0, 0, 0, 0, 1, 2),
        forged: fc.constantFrom(false, false, false, true),
        // Asking changes what has been checked, so it happens only now and then.
        ask: fc.constantFrom('nothing', 'nothing', 'certificate', 'weight'),
      }),
      { minLength: 10, maxLength: 20 },
    );
    let certified = 0;
    check(
      fc.property(deliveries, (list) => {
        const { tally, evidence, rejected } = watch(epoch);
        const first = new Map<number, number>();
        const equivocators = new Set<number>();
        const backers = (choice: number) =>
          [...first.keys()].filter((signer) => first.get(signer) === choice);
        const checkCertificate = () => {
          const winner = CHOICES.find((_, choice) => validators.isQuorum(backers(choice)));
          expect(tally.certificate()?.digest).toBe(winner?.digest);
        };
        for (const { signer, choice, forged, ask } of list) {
          const vote = real[signer][choice];
          if (forged) {
            tally.add({ ...vote, signature: real[signer][(choice + 1) % 3].signature }, FORGER);
          } else {
            tally.add(vote, signer);
            if (!first.has(signer)) first.set(signer, choice);
            if (first.get(signer) !== choice) equivocators.add(signer);
          }
          const weight = validators.weigh(first.keys());
          if (ask === 'certificate') checkCertificate();
          if (ask === 'weight')
            expect([tally.reaches(weight + 1), tally.reaches(weight)]).toEqual([false, true]);
        }
        checkCertificate();
        const certificate = tally.certificate();
        if (certificate) {
          certified += 1;
          expect(epoch.verifyCertificate(certificate)).toBe(true);
        }
        expect(new Set(tally.votes())).toEqual(
          new Set([...first].map(([signer, choice]) => real[signer][choice])),
        );
        expect(tally.missing()).toEqual(validators.indexes.filter((signer) => !first.has(signer)));
        expect(evidence.map(({ offender }) => offender)).toEqual([...equivocators]);
        for (const found of evidence)
          expect(provesEquivocation(found, epoch, () => ({ index: 1, name: '' }))).toBe(true);
        expect(rejected.filter((from) => from !== FORGER)).toEqual([]);
      }),
      runs,
    );
    expect(certified).toBeGreaterThan(0);
    expect(certified).toBeLessThan(runs);
  },
);

test('strangers and misshapen signatures are rejected unchecked', () => {
  const { epoch, sign, calls } = committee(ones(4));
  const { tally, rejected } = watch(epoch);
  tally.add({ ...sign(0, X), signer: 4 }, 1);
  tally.add({ ...sign(0, X), signature: Buffer.alloc(3) }, 2);
  expect([rejected, tally.size, calls.single]).toEqual([[1, 2], 0, 0]);
});

describe('a tally verifies no more than it needs', () => {
  test.each([
    [ed25519, { single: 6, aggregate: 0 }],
    [bls12381, { single: 0, aggregate: 1 }],
  ])('nothing before a quorum, no own or repeated vote, and nothing after (%#)', (scheme, expected) => {
    const { epoch, sign, calls } = committee(ones(10), scheme);
    const { tally } = watch(epoch);
    tally.addVerified(sign(0, X));
    for (const signer of range(10).slice(1)) {
      if (signer <= 6) expect(calls).toEqual({ single: 0, aggregate: 0 });
      const vote = sign(signer, X);
      expect([tally.add(vote, signer), tally.add({ ...vote }, signer)]).toEqual([true, false]);
      expect(tally.certificate() !== null).toBe(signer >= 6);
    }
    expect(calls).toEqual(expected);
    expect(epoch.verifyCertificate(tally.certificate()!)).toBe(true);
  });

  test('an equivocator costs two verifications however long it goes on', () => {
    const { epoch, sign, calls } = committee(ones(4));
    const { tally, evidence } = watch(epoch);
    for (const byte of range(50)) tally.add(sign(0, { ...X, digest: digestOf(byte) }), 0);
    expect([calls.single, evidence.length, tally.size]).toEqual([2, 1, 1]);
  });

  test('a failed aggregate is not tried again, and its forgery is left out', () => {
    const { epoch, sign, calls } = committee(ones(4), bls12381);
    const { tally, rejected } = watch(epoch);
    tally.add({ ...sign(0, Y), digest: X.digest }, FORGER);
    for (const signer of [1, 2]) tally.add(sign(signer, X), signer);
    expect(tally.certificate()).toBeNull();
    tally.add(sign(3, X), 3);
    expect(signersOf(tally.certificate()!)).toEqual([1, 2, 3]);
    expect([calls, rejected]).toEqual([{ single: 4, aggregate: 1 }, [FORGER]]);
  });
});

test('BLS signatures that are good only as a sum never yield a bad certificate or a bad vote', () => {
  const { epoch, sign } = committee(ones(4), bls12381);
  const { tally } = watch(epoch);
  const [a, b, c, d] = range(4).map((signer) => sign(signer, X));
  tally.add({ ...a, signature: b.signature }, FORGER);
  tally.add({ ...b, signature: a.signature }, FORGER);
  expect(tally.reaches(2)).toBe(true);
  // The real vote displaces one of the pair, which leaves the other without its counterweight.
  for (const vote of [a, c]) tally.add(vote, vote.signer);
  expect(tally.certificate()).toBeNull();
  tally.add(d, 3);
  expect(epoch.verifyCertificate(tally.certificate()!)).toBe(true);
  expect(new Set(tally.votes())).toEqual(new Set([a, c, d]));
});
