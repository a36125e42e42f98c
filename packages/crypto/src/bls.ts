import { blsBackend, type BlsBackend } from './bls-backends.js';
import { drawScalar, fromBigInt, toBigInt } from './bytes.js';
import { invalidKey, orNull, requireLength } from './errors.js';
import type { Aggregation, KeyPair, SignatureScheme, Verifier } from './scheme.js';

export const BLS_ORDER = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001n;
export const BLS_SECRET_BYTES = 32;
const PUBLIC_KEY_BYTES = 48;
const SIGNATURE_BYTES = 96;

/**
 * The IETF draft separates proofs of possession by a hash-to-curve tag of their own, which the blst
 * binding cannot set. This prefix does that job, and no other signed message may start with it.
 */
const POSSESSION_PREFIX = 'BLS_POP_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_';

function possessionMessage(publicKey: Uint8Array): Uint8Array {
  return Buffer.concat([Buffer.from(POSSESSION_PREFIX), publicKey]);
}

export function bls12381On(
  backend: () => BlsBackend,
): SignatureScheme & { readonly aggregation: Aggregation } {
  class BlsVerifier implements Verifier {
    constructor(readonly key: unknown) {}

    verify(message: Uint8Array, signature: Uint8Array): boolean {
      return verify([this], message, signature);
    }
  }

  function verify(verifiers: readonly Verifier[], message: Uint8Array, signature: Uint8Array): boolean {
    if (verifiers.length === 0 || signature.length !== SIGNATURE_BYTES) return false;
    if (!verifiers.every((each) => each instanceof BlsVerifier)) return false;
    const keys = verifiers.map(({ key }) => key);
    return orNull(() => backend().verify(keys, message, signature)) === true;
  }

  function aggregate(signatures: readonly Uint8Array[]): Uint8Array | null {
    if (signatures.length === 0 || signatures.some(({ length }) => length !== SIGNATURE_BYTES)) return null;
    const library = backend();
    return orNull(() =>
      library.encodePoint(library.addPoints(signatures.map((each) => library.parsePoint(each)))),
    );
  }

  function importSecret(secret: Uint8Array): KeyPair {
    requireLength('bls12-381 secret', secret, BLS_SECRET_BYTES);
    const scalar = toBigInt(secret);
    if (scalar === 0n || scalar >= BLS_ORDER) throw invalidKey('bls12-381 secret', 'it is out of range');
    return { ...backend().signer(secret), secret: Buffer.from(secret) };
  }

  function verifier(publicKey: Uint8Array): Verifier {
    requireLength('bls12-381 public key', publicKey, PUBLIC_KEY_BYTES);
    const library = backend();
    const key = orNull(() => library.parseKey(publicKey));
    if (key === null) throw invalidKey('bls12-381 public key', 'it is the identity or not in the group');
    return new BlsVerifier(key);
  }

  return {
    name: 'bls12-381',
    signatureBytes: SIGNATURE_BYTES,
    generateKey: (seed) =>
      importSecret(fromBigInt(drawScalar('bls12-381', BLS_ORDER, seed), BLS_SECRET_BYTES)),
    importSecret,
    verifier,
    aggregation: {
      aggregate,
      verify,
      provePossession: (key) => key.sign(possessionMessage(key.publicKey)),
      verifyPossession: (publicKey, proof) =>
        orNull(() => verifier(publicKey))?.verify(possessionMessage(publicKey), proof) === true,
    },
  };
}

/** Public keys in G1 and signatures in G2, in the proof-of-possession ciphersuite that Ethereum uses. */
export const bls12381 = bls12381On(blsBackend);
