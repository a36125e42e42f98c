import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { ed25519 as noble } from '@noble/curves/ed25519.js';
import { p256 as nobleP256 } from '@noble/curves/nist.js';
import { describe, expect, test } from 'vitest';
import { fromBigInt, toBigInt, toHex } from '../src/bytes.js';
import { ed25519On, nobleBackend, sodiumBackend } from '../src/ed25519.js';
import { insecure, p256, schemeNamed, schemeNames } from '../src/index.js';

const message = Buffer.from('a message whose length is odd');
const flipped = (bytes, at, mask = 1) =>
  Uint8Array.from(bytes, (byte, index) => (index === at ? byte ^ mask : byte));

describe.each([...schemeNames, 'insecure'])('%s', (name) => {
  const scheme = schemeNamed(name);
  const key = scheme.generateKey(Buffer.of(1));
  const signature = key.sign(message);
  const verifier = scheme.verifier(key.publicKey);

  test('accepts its signature and nothing near it', () => {
    expect(signature.length).toBe(scheme.signatureBytes);
    expect(verifier.verify(message, signature)).toBe(true);
    expect(verifier.verify(new Uint8Array(), key.sign(new Uint8Array()))).toBe(true);
    expect(verifier.verify(flipped(message, 3), signature)).toBe(false);
    const others = [
      scheme.generateKey(Buffer.of(2)).sign(message),
      flipped(signature, 5),
      signature.subarray(1),
      Buffer.concat([signature, Buffer.of(0)]),
      Buffer.alloc(0),
      Buffer.alloc(signature.length),
      Buffer.alloc(signature.length, 255),
    ];
    expect(others.filter((other) => verifier.verify(message, other))).toEqual([]);
  });

  test('repeats keys and signatures exactly', () => {
    expect(scheme.generateKey(Buffer.of(1)).secret).toEqual(key.secret);
    expect(scheme.importSecret(key.secret).sign(message)).toEqual(signature);
  });

  test('refuses malformed keys', () => {
    expect(() => scheme.verifier(key.publicKey.subarray(1))).toThrow('not a usable');
    expect(() => scheme.importSecret(Buffer.of(1))).toThrow('not a usable');
    if (!scheme.insecure)
      expect(() => scheme.verifier(Buffer.alloc(key.publicKey.length))).toThrow('not a usable');
  });
});

test('names ignore case, and an unknown one lists the choices', () => {
  expect(schemeNamed('P256')).toBe(p256);
  expect(() => schemeNamed('dsa')).toThrow('ed25519, bls12-381, secp256k1, p256, rsa');
});

test('insecure notices every changed bit, and added zeros', () => {
  const key = insecure.generateKey(Buffer.of(1));
  const { verify } = insecure.verifier(key.publicKey);
  const signature = key.sign(message);
  const variants = (bytes) =>
    Array.from({ length: 8 * bytes.length }, (_, bit) => flipped(bytes, bit >> 3, 1 << (bit & 7)));
  expect(variants(message).filter((other) => verify(other, signature))).toEqual([]);
  expect(variants(signature).filter((other) => verify(message, other))).toEqual([]);
  expect(verify(Buffer.alloc(2), key.sign(Buffer.alloc(1)))).toBe(false);
});

test('ECDSA refuses the mirror image of a signature', () => {
  const key = p256.generateKey(Buffer.of(1));
  const signature = key.sign(message);
  const mirrored = fromBigInt(nobleP256.Point.Fn.ORDER - toBigInt(signature.subarray(32)), 32);
  expect(
    p256.verifier(key.publicKey).verify(message, Buffer.concat([signature.subarray(0, 32), mirrored])),
  ).toBe(false);
});

test.each([sodiumBackend, nobleBackend])('Ed25519 on $name refuses small-order parts', (backend) => {
  const scheme = ed25519On(backend);
  const key = scheme.generateKey(Buffer.of(1));
  const { BASE, ZERO, Fn } = noble.Point;
  const { scalar, point } = noble.utils.getExtendedPublicKey(key.secret);
  const orderFour = noble.Point.fromBytes(new Uint8Array(32));
  const accepts = (r, nonce, excess = 0n) => {
    const challenge = createHash('sha512').update(r.toBytes()).update(key.publicKey).update(message).digest();
    const s = Fn.create(nonce + toBigInt(challenge.reverse()) * scalar) + excess;
    return scheme
      .verifier(key.publicKey)
      .verify(message, Buffer.concat([r.toBytes(), fromBigInt(s, 32).reverse()]));
  };
  expect(accepts(BASE, 1n)).toBe(true);
  expect([accepts(BASE.add(orderFour), 1n), accepts(ZERO, 0n), accepts(BASE, 1n, Fn.ORDER)]).toEqual([
    false,
    false,
    false,
  ]);
  for (const bad of [ZERO, orderFour, point.add(orderFour)])
    expect(() => scheme.verifier(bad.toBytes())).toThrow('prime order');
});

test('without native modules, the same signatures come with one warning each', () => {
  const script = `
    const { schemeNamed } = await import('@consensus-engines/crypto');
    const warnings = [];
    process.on('warning', ({ message }) => warnings.push(message.split(' ')[0]));
    const signatures = ['ed25519', 'ed25519', 'bls12-381'].map((name) =>
      schemeNamed(name).generateKey(Buffer.of(1)).sign(Buffer.of(2)).toString('hex'));
    setImmediate(() => console.log(JSON.stringify({ warnings, signatures })));`;
  const flags = ['--no-addons', '--no-warnings', '--input-type=module', '-e', script];
  expect(JSON.parse(execFileSync(process.execPath, flags, { cwd: import.meta.dirname }).toString())).toEqual({
    warnings: ['sodium-native', '@chainsafe/blst'],
    signatures: ['ed25519', 'ed25519', 'bls12-381'].map((name) =>
      toHex(schemeNamed(name).generateKey(Buffer.of(1)).sign(Buffer.of(2))),
    ),
  });
});
