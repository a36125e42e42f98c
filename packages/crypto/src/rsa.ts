import { checkPrimeSync, createPrivateKey, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { fromBigInt, keyMaterial, toBigInt } from './bytes.js';
import { CryptoError, invalidKey, orNull, requireLength } from './errors.js';
import { modular } from './modules.js';
import type { KeyPair, SignatureScheme, Verifier } from './scheme.js';

const MODULUS_BYTES = 256;
const PRIME_BYTES = MODULUS_BYTES / 2;
const EXPONENT = 65537n;

function base64url(value: bigint): string {
  return fromBigInt(value).toString('base64url');
}

/** OpenSSL's own search cannot be seeded, so the candidates are drawn here and it only tests them. */
function drawPrime(label: string, seed: Uint8Array | undefined): bigint {
  // Two top bits make the product exactly 2048 bits long, and the lowest makes the candidate odd.
  const fixedBits = (3n << BigInt(8 * PRIME_BYTES - 2)) | 1n;
  for (let attempt = 0; ; attempt++) {
    const candidate = toBigInt(keyMaterial(`rsa/${label}/${attempt}`, PRIME_BYTES, seed)) | fixedBits;
    if (candidate % EXPONENT !== 1n && checkPrimeSync(candidate)) return candidate;
  }
}

function generateKey(seed?: Uint8Array): KeyPair {
  const { invert } = modular();
  const p = drawPrime('p', seed);
  const q = drawPrime('q', seed);
  const d = invert(EXPONENT, (p - 1n) * (q - 1n));
  const numbers = { n: p * q, e: EXPONENT, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: invert(q, p) };
  const fields = Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, base64url(value)]));
  const key = createPrivateKey({ format: 'jwk', key: { kty: 'RSA', ...fields } });
  return importSecret(key.export({ format: 'der', type: 'pkcs1' }));
}

/** The public key in this scheme's form. With the exponent fixed, that is the modulus alone. */
export function rsaModulus(key: KeyObject): Uint8Array {
  const { modulusLength, publicExponent } = key.asymmetricKeyDetails ?? {};
  if (modulusLength !== 8 * MODULUS_BYTES || publicExponent !== EXPONENT) {
    throw new CryptoError(
      'UNSUPPORTED_KEY',
      `This RSA key has ${modulusLength} bits and exponent ${publicExponent}, but only 2048 and 65537 ` +
        'are supported. Make one with "openssl genrsa 2048".',
    );
  }
  return Buffer.from(key.export({ format: 'jwk' }).n ?? '', 'base64url');
}

function importSecret(bytes: Uint8Array): KeyPair {
  const secret = Buffer.from(bytes);
  const key = orNull(() => createPrivateKey({ key: secret, format: 'der', type: 'pkcs1' }));
  if (key === null) throw invalidKey('rsa secret', 'it is not PKCS#1 DER');
  return { secret, publicKey: rsaModulus(key), sign: (message) => sign('sha256', message, key) };
}

function verifier(publicKey: Uint8Array): Verifier {
  requireLength('rsa public key', publicKey, MODULUS_BYTES);
  const modulus = toBigInt(publicKey);
  if (modulus >> BigInt(8 * MODULUS_BYTES - 1) === 0n || modulus % 2n === 0n) {
    throw invalidKey('rsa public key', 'it is not an odd number of 2048 bits');
  }
  const key = createPublicKey({
    format: 'jwk',
    key: { kty: 'RSA', n: base64url(modulus), e: base64url(EXPONENT) },
  });
  return {
    verify: (message, signature) =>
      signature.length === MODULUS_BYTES && verify('sha256', message, key, signature),
  };
}

/** RSASSA-PKCS1-v1_5 over SHA-256, with 2048 bits. The secret is PKCS#1 DER. */
export const rsa: SignatureScheme = {
  name: 'rsa',
  signatureBytes: MODULUS_BYTES,
  generateKey,
  importSecret,
  verifier,
};
