import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bls12_381 as noble } from '@noble/curves/bls12-381.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { blstBackend, nobleBackend } from '../src/bls-backends.js';
import { bls12381On } from '../src/bls.js';
import { toHex } from '../src/bytes.js';
import { orNull } from '../src/errors.js';
import { lazy } from '../src/modules.js';

const backends = { blst: bls12381On(lazy(blstBackend)), noble: bls12381On(lazy(nobleBackend)) };
const vectors = join(import.meta.dirname, '../../../../shared/vectors/bls');
const bytes = (hex) => Buffer.from(hex.slice(2), 'hex');
const hex = (value) => value && `0x${toHex(value)}`;
const message = Buffer.from('block');

describe.each(Object.entries(backends))('%s', (_name, scheme) => {
  const { aggregation } = scheme;

  test('passes the 57 Ethereum vectors', ({ skip }) => {
    skip(!existsSync(vectors), '../shared/vectors/bls is absent');
    const parse = (keys) => orNull(() => keys.map((key) => scheme.verifier(bytes(key))));
    const operations = {
      sign: ({ privkey, message }) =>
        hex(orNull(() => scheme.importSecret(bytes(privkey)).sign(bytes(message)))),
      verify: ({ pubkey, message, signature }) =>
        parse([pubkey])?.[0].verify(bytes(message), bytes(signature)) ?? false,
      aggregate: (signatures) => hex(aggregation.aggregate(signatures.map(bytes))),
      fast_aggregate_verify({ pubkeys, message, signature }) {
        const verifiers = parse(pubkeys);
        return verifiers !== null && aggregation.verify(verifiers, bytes(message), bytes(signature));
      },
    };
    expect.assertions(57);
    for (const [folder, operation] of Object.entries(operations)) {
      for (const file of readdirSync(join(vectors, folder))) {
        const { input, output } = JSON.parse(readFileSync(join(vectors, folder, file), 'utf8'));
        expect(operation(input), file).toBe(output);
      }
    }
  });

  test('a rogue key forges an aggregate, but cannot prove possession', () => {
    const [victim, forger] = [1, 2].map((seed) => scheme.generateKey(Buffer.of(seed)));
    const { Point } = noble.G1;
    const rogue = Point.fromBytes(forger.publicKey).subtract(Point.fromBytes(victim.publicKey)).toBytes();
    const verifiers = [victim.publicKey, rogue].map(scheme.verifier);
    expect(aggregation.verify(verifiers, message, forger.sign(message))).toBe(true);
    expect(
      aggregation.verifyPossession(rogue, aggregation.provePossession({ ...forger, publicKey: rogue })),
    ).toBe(false);
    expect(aggregation.verifyPossession(victim.publicKey, aggregation.provePossession(victim))).toBe(true);
  });

  test('refuses the identity, alone or as a sum of keys', () => {
    const identity = (length) => Buffer.concat([Buffer.of(0xc0)], length);
    expect(() => scheme.verifier(identity(48))).toThrow('identity');
    expect(aggregation.verifyPossession(identity(48), identity(96))).toBe(false);
    const { BASE } = noble.G1.Point;
    const opposites = [BASE, BASE.negate()].map((point) => scheme.verifier(point.toBytes()));
    expect(aggregation.verify(opposites, message, identity(96))).toBe(false);
  });
});

test('blst and noble agree on random keys, messages and damage', () => {
  const property = fc.property(fc.uint8Array(), fc.uint8Array(), fc.nat(767), (seed, message, bit) => {
    const [native, portable] = Object.values(backends).map((scheme) => {
      const key = scheme.generateKey(seed);
      const signature = key.sign(message);
      const damaged = Buffer.from(signature);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      const verdicts = [signature, damaged].map((each) =>
        scheme.verifier(key.publicKey).verify(message, each),
      );
      const sums = [signature, damaged].map((each) => scheme.aggregation.aggregate([signature, each]));
      return { publicKey: key.publicKey, signature, verdicts, sums };
    });
    expect(native).toEqual(portable);
    expect(native.verdicts).toEqual([true, false]);
  });
  fc.assert(property, { seed: 1, numRuns: 6 });
});
