import { createHash } from 'node:crypto';
import type * as Noble from '@noble/curves/ed25519.js';
import { keyMaterial, toBigInt } from './bytes.js';
import { invalidKey, orNull, requireLength } from './errors.js';
import { load, nativeOrPortable } from './modules.js';
import type { KeyPair, SignatureScheme, Signer, Verifier } from './scheme.js';

const KEY_BYTES = 32;
const SIGNATURE_BYTES = 64;

interface Backend {
  signer(seed: Uint8Array): Signer;
  /** Null unless the key is the canonical encoding of a point of prime order. */
  verifier(publicKey: Uint8Array): Verifier | null;
}

interface Sodium {
  crypto_sign_seed_keypair(publicKey: Uint8Array, secretKey: Uint8Array, seed: Uint8Array): void;
  crypto_sign_detached(signature: Uint8Array, message: Uint8Array, secretKey: Uint8Array): void;
  crypto_sign_verify_detached(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean;
  crypto_core_ed25519_is_valid_point(point: Uint8Array): boolean;
}

export function sodiumBackend(): Backend {
  const sodium = load('sodium-native') as Sodium;
  return {
    signer(seed): Signer {
      const publicKey = Buffer.alloc(KEY_BYTES);
      const secretKey = Buffer.alloc(2 * KEY_BYTES);
      sodium.crypto_sign_seed_keypair(publicKey, secretKey, seed);
      return {
        publicKey,
        sign(message): Uint8Array {
          const signature = Buffer.allocUnsafe(SIGNATURE_BYTES);
          sodium.crypto_sign_detached(signature, message, secretKey);
          return signature;
        },
      };
    },
    verifier(publicKey): Verifier | null {
      if (!sodium.crypto_core_ed25519_is_valid_point(publicKey)) return null;
      return {
        verify: (message, signature) =>
          signature.length === SIGNATURE_BYTES &&
          sodium.crypto_sign_verify_detached(signature, message, publicKey),
      };
    },
  };
}

export function nobleBackend(): Backend {
  const curve = (load('@noble/curves/ed25519.js') as typeof Noble).ed25519;
  const { BASE, Fn } = curve.Point;
  const littleEndian = (bytes: Uint8Array): bigint => toBigInt(Buffer.from(bytes).reverse());
  return {
    signer: (seed) => ({
      publicKey: Buffer.from(curve.getPublicKey(seed)),
      sign: (message) => Buffer.from(curve.sign(message, seed)),
    }),
    verifier(publicKey): Verifier | null {
      const key = orNull(() => curve.Point.fromBytes(publicKey, false));
      if (key === null || key.isSmallOrder() || !key.isTorsionFree()) return null;
      return {
        // noble's own check multiplies by the cofactor and so accepts more than libsodium does.
        // A signer could use that to split a mixed network, so this is libsodium's equation.
        verify(message, signature): boolean {
          if (signature.length !== SIGNATURE_BYTES) return false;
          const r = signature.subarray(0, KEY_BYTES);
          const s = littleEndian(signature.subarray(KEY_BYTES));
          if (s >= Fn.ORDER) return false;
          const challenge = createHash('sha512').update(r).update(publicKey).update(message).digest();
          const expected = BASE.multiplyUnsafe(s).subtract(
            key.multiplyUnsafe(littleEndian(challenge) % Fn.ORDER),
          );
          return !expected.is0() && Buffer.compare(expected.toBytes(), r) === 0;
        },
      };
    },
  };
}

export function ed25519On(backend: () => Backend): SignatureScheme {
  function importSecret(bytes: Uint8Array): KeyPair {
    requireLength('ed25519 secret', bytes, KEY_BYTES);
    const secret = Buffer.from(bytes);
    return { ...backend().signer(secret), secret };
  }
  return {
    name: 'ed25519',
    signatureBytes: SIGNATURE_BYTES,
    generateKey: (seed) => importSecret(keyMaterial('ed25519', KEY_BYTES, seed)),
    importSecret,
    verifier(publicKey): Verifier {
      requireLength('ed25519 public key', publicKey, KEY_BYTES);
      const verifier = backend().verifier(Buffer.from(publicKey));
      if (verifier === null) throw invalidKey('ed25519 public key', 'it is not a point of prime order');
      return verifier;
    },
  };
}

/** RFC 8032. The secret is the 32-byte seed. */
export const ed25519: SignatureScheme = ed25519On(
  nativeOrPortable('sodium-native', sodiumBackend, nobleBackend),
);
