import { keyMaterial } from './bytes.js';
import { requireLength } from './errors.js';
import { sha256 } from './hash.js';
import type { KeyPair, SignatureScheme, Verifier } from './scheme.js';

const KEY_BYTES = 32;
/** As long as Ed25519's, so that simulated messages have their real size. */
const SIGNATURE_BYTES = 64;
const TAG_BYTES = 8;

/**
 * Writes a 64-bit checksum of the message, started from the key, to the front of `out`. Every step is
 * a bijection of `low`, so a change within one word always shows; other changes show but for chance.
 */
function writeTag(keyLow: number, keyHigh: number, message: Uint8Array, out: Uint8Array): void {
  const { length } = message;
  let low = keyLow;
  let high = keyHigh ^ length;
  for (let at = 0; at < length; at += 4) {
    const word = at + 4 <= length ? wordAt(message, at) : lastWordAt(message, at);
    low = Math.imul(low ^ word, 0x9e3779b1);
    low ^= low >>> 15;
    high = (Math.imul((high << 13) | (high >>> 19), 0x85ebca6b) + low) | 0;
  }
  for (let at = 0; at < 4; at++) {
    out[at] = low >>> (8 * at);
    out[at + 4] = high >>> (8 * at);
  }
}

function wordAt(bytes: Uint8Array, at: number): number {
  return (
    (bytes[at] ?? 0) |
    ((bytes[at + 1] ?? 0) << 8) |
    ((bytes[at + 2] ?? 0) << 16) |
    ((bytes[at + 3] ?? 0) << 24)
  );
}

/** Apart from `wordAt`, because one read past the end would slow every later call of it. */
function lastWordAt(bytes: Uint8Array, start: number): number {
  let word = 0;
  for (let at = start; at < bytes.length; at++) word = (word << 8) | (bytes[at] ?? 0);
  return word;
}

/** Folds the whole public key into the checksum's two starting words. */
function foldKey(publicKey: Uint8Array): [low: number, high: number] {
  const folded = new Uint8Array(TAG_BYTES);
  writeTag(1, 2, publicKey, folded);
  return [wordAt(folded, 0), wordAt(folded, 4)];
}

function importSecret(secret: Uint8Array): KeyPair {
  requireLength('insecure secret', secret, KEY_BYTES);
  const publicKey = sha256(secret);
  const [low, high] = foldKey(publicKey);
  return {
    secret: Buffer.from(secret),
    publicKey,
    sign(message): Uint8Array {
      const signature = new Uint8Array(SIGNATURE_BYTES);
      writeTag(low, high, message, signature);
      return signature;
    },
  };
}

function verifier(publicKey: Uint8Array): Verifier {
  requireLength('insecure public key', publicKey, KEY_BYTES);
  const [low, high] = foldKey(publicKey);
  const tag = new Uint8Array(TAG_BYTES);
  return {
    verify(message, signature): boolean {
      if (signature.length !== SIGNATURE_BYTES) return false;
      writeTag(low, high, message, tag);
      let difference = (wordAt(signature, 0) ^ wordAt(tag, 0)) | (wordAt(signature, 4) ^ wordAt(tag, 4));
      for (let at = TAG_BYTES; at < SIGNATURE_BYTES; at += 4) difference |= wordAt(signature, at);
      return difference === 0;
    },
  };
}

/** For simulations only: a signature is a checksum that anyone with the public key can compute. */
export const insecure: SignatureScheme = {
  name: 'insecure',
  signatureBytes: SIGNATURE_BYTES,
  insecure: true,
  generateKey: (seed) => importSecret(keyMaterial('insecure', KEY_BYTES, seed)),
  importSecret,
  verifier,
};
