import { bls12381, ed25519 } from '@consensus-engines/crypto';
import { describe, expect, test } from 'vitest';
import {
  certificateSchema,
  decode,
  encode,
  Epoch,
  evidenceFrom,
  provesEquivocation,
  signersOf,
  type Statement,
  statement,
} from '../src/index.js';
import { committee, digestOf, ones, range } from './fixtures.js';

const COMMIT = statement('commit', 5, 2, digestOf(1), [1]);

describe.each([ed25519, bls12381])('with $name', (scheme) => {
  const { epoch, sign, certify } = committee([1, 1, 1, 1, 3], scheme);
  const good = certify([4, 0, 2], COMMIT);

  test('a certificate needs the weight of a quorum', () => {
    expect(signersOf(good)).toEqual([0, 2, 4]);
    expect(epoch.verifyCertificate(good)).toBe(true);
    const light = certify([0, 1, 2, 3], COMMIT);
    expect(epoch.verifyCertificate(light)).toBe(false);
    expect(epoch.verifySignatures(light)).toBe(true);
  });

  test.each([
    ['kind', { kind: 'prepare' }],
    ['height', { height: 6 }],
    ['round', { round: 3 }],
    ['digest', { digest: null }],
    ['detail', { detail: [] }],
    ['signer', { signers: Buffer.of(0b10011) }],
    ['stranger', { signers: Buffer.of(0b110101) }],
    ['bitmap length', { signers: Buffer.of(0b10101, 0) }],
    ['signature', { signature: Buffer.alloc(good.signature.length) }],
    ['signature length', { signature: Buffer.concat([good.signature, Buffer.of(0)]) }],
  ])('a remembered certificate does not vouch for one with another %s', (_name, change) => {
    expect(epoch.verifyCertificate(good)).toBe(true);
    expect(epoch.verifyCertificate({ ...good, ...change })).toBe(false);
  });

  test('a signature holds for one chain, epoch and engine only', () => {
    const holds = (chainId: string, change: object) =>
      new Epoch(chainId, { ...epoch.config, ...change }, scheme).verifyVote(sign(0, COMMIT));
    expect(holds('test', {})).toBe(true);
    expect([
      holds('other', {}),
      holds('test', { number: 2 }),
      holds('test', { engine: 'other' }),
    ]).not.toContain(true);
  });

  test('partial certificates combine unless they overlap', () => {
    expect(epoch.combine([certify([0, 4], COMMIT), sign(2, COMMIT)])).toEqual(good);
    expect(epoch.combine([certify([0, 4], COMMIT), sign(4, COMMIT)])).toBeNull();
  });
});

test('at 100 validators a BLS certificate is under 200 bytes and takes one aggregate verification', () => {
  const { epoch, certify, calls } = committee(ones(100), bls12381);
  const bytes = encode(certify(range(67), statement('precommit', 2 ** 48, 2 ** 48, digestOf(1))));
  expect(bytes.length).toBeLessThan(200);
  expect(epoch.verifyCertificate(decode(bytes, certificateSchema(), 200))).toBe(true);
  expect(epoch.verifyCertificate(decode(bytes, certificateSchema(), 200))).toBe(true);
  expect(calls).toEqual({ single: 0, aggregate: 1 });
});

test('equivocation is two different statements that one validator signed for one slot', () => {
  const { epoch, sign } = committee(ones(4));
  const slotOf = ({ kind, round }: Statement) => (kind === 'ping' ? null : { index: round, name: kind });
  const proves = (second, first = sign(0, COMMIT)) =>
    provesEquivocation(evidenceFrom('equivocation', first, second), epoch, slotOf);
  const rival = { ...COMMIT, digest: digestOf(2) };
  expect(proves(sign(0, rival))).toBe(true);
  expect(proves(sign(0, COMMIT))).toBe(false);
  expect(proves(sign(1, rival))).toBe(false);
  expect(proves({ ...sign(1, rival), signer: 0 })).toBe(false);
  expect(proves(sign(0, { ...rival, round: 3 }))).toBe(false);
  expect(proves(sign(0, { ...rival, kind: 'prepare' }))).toBe(false);
  expect(proves(sign(0, { ...rival, kind: 'ping' }), sign(0, { ...COMMIT, kind: 'ping' }))).toBe(false);
});
