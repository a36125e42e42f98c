import { createECDH, createPublicKey, ECDH, verify, type JsonWebKey } from 'node:crypto';
import type * as Nist from '@noble/curves/nist.js';
import type * as Secp from '@noble/curves/secp256k1.js';
import { drawScalar, fromBigInt, toBigInt } from './bytes.js';
import { invalidKey, orNull, requireLength } from './errors.js';
import { lazy, load } from './modules.js';
import type { KeyPair, SignatureScheme, Verifier } from './scheme.js';

const SCALAR_BYTES = 32;
const dsaEncoding = 'ieee-p1363';

interface Curve {
  readonly name: string;
  readonly opensslName: string;
  readonly jwkName: string;
  readonly order: bigint;
  readonly noble: () => typeof Nist.p256;
}

/** ECDSA over SHA-256. Keys are compressed points, and a signature is r then s. */
function ecdsa({ name, opensslName, jwkName, order, noble }: Curve): SignatureScheme {
  // Anyone can turn (r, s) into (r, -s). Only the lower counts, so a signature has one form.
  const maxS = order / 2n;

  function toJwk(publicKey: Uint8Array): JsonWebKey {
    const point = ECDH.convertKey(publicKey, opensslName, undefined, undefined, 'uncompressed') as Buffer;
    const x = point.toString('base64url', 1, 1 + SCALAR_BYTES);
    return { kty: 'EC', crv: jwkName, x, y: point.toString('base64url', 1 + SCALAR_BYTES) };
  }

  function importSecret(bytes: Uint8Array): KeyPair {
    requireLength(`${name} secret`, bytes, SCALAR_BYTES);
    const secret = Buffer.from(bytes);
    const scalar = toBigInt(secret);
    if (scalar === 0n || scalar >= order) throw invalidKey(`${name} secret`, 'it is out of range');
    const pair = createECDH(opensslName);
    pair.setPrivateKey(secret);
    const publicKey = pair.getPublicKey(null, 'compressed');
    // OpenSSL draws a random nonce. noble derives it (RFC 6979), so that a simulation replays exactly
    // and a vote signed again after a restart is the same vote.
    return {
      secret,
      publicKey,
      sign: (message) => Buffer.from(noble().sign(message, secret, { lowS: true })),
    };
  }

  function verifier(publicKey: Uint8Array): Verifier {
    requireLength(`${name} public key`, publicKey, 1 + SCALAR_BYTES);
    const key = orNull(() => createPublicKey({ format: 'jwk', key: toJwk(publicKey) }));
    if (key === null) throw invalidKey(`${name} public key`, 'it is not a point of the curve');
    return {
      verify: (message, signature) =>
        signature.length === 2 * SCALAR_BYTES &&
        toBigInt(signature.subarray(SCALAR_BYTES)) <= maxS &&
        verify('sha256', message, { key, dsaEncoding }, signature),
    };
  }

  return {
    name,
    signatureBytes: 2 * SCALAR_BYTES,
    generateKey: (seed) => importSecret(fromBigInt(drawScalar(name, order, seed), SCALAR_BYTES)),
    importSecret,
    verifier,
  };
}

export const secp256k1: SignatureScheme = ecdsa({
  name: 'secp256k1',
  opensslName: 'secp256k1',
  jwkName: 'secp256k1',
  order: 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n,
  noble: lazy(() => (load('@noble/curves/secp256k1.js') as typeof Secp).secp256k1),
});

export const p256: SignatureScheme = ecdsa({
  name: 'p256',
  opensslName: 'prime256v1',
  jwkName: 'P-256',
  order: 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n,
  noble: lazy(() => (load('@noble/curves/nist.js') as typeof Nist).p256),
});
