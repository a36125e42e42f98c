// Keys as OpenSSL writes them, turned into each scheme's own bytes.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { p256, secp256k1 } from './ecdsa.js';
import { ed25519 } from './ed25519.js';
import { CryptoError, orNull } from './errors.js';
import { rsa, rsaModulus } from './rsa.js';
import type { KeyPair, SignatureScheme } from './scheme.js';

export function isPem(text: string): boolean {
  return /^-----BEGIN /m.test(text);
}

export function parsePrivatePem(text: string): { scheme: SignatureScheme; key: KeyPair } {
  refuseEncrypted(text);
  const key = orNull(() => createPrivateKey(text));
  if (key === null) {
    throw new CryptoError(
      'INVALID_KEY_FILE',
      /BEGIN ((RSA )?PUBLIC KEY|CERTIFICATE)/.test(text)
        ? 'This PEM holds a public key or certificate, which cannot sign. Use the private key file.'
        : 'This PEM holds no private key in PKCS#8, SEC1 or PKCS#1 form. Check it with "openssl pkey -in FILE".',
    );
  }
  const scheme = schemeOf(key);
  const secret = scheme === rsa ? key.export({ format: 'der', type: 'pkcs1' }) : jwkField(key, 'd');
  return { scheme, key: scheme.importSecret(secret) };
}

/** A certificate only carries the key: its issuer and dates are not checked. */
export function parsePublicPem(text: string): { scheme: SignatureScheme; publicKey: Uint8Array } {
  refuseEncrypted(text);
  const key = orNull(() => createPublicKey(text));
  if (key === null) {
    throw new CryptoError(
      'INVALID_KEY_FILE',
      'This PEM holds no public key or certificate. Write one with "openssl pkey -in KEY -pubout".',
    );
  }
  const scheme = schemeOf(key);
  if (scheme === rsa) return { scheme, publicKey: rsaModulus(key) };
  if (scheme === ed25519) return { scheme, publicKey: jwkField(key, 'x') };
  // SEC1 compression: 2 for an even y or 3 for an odd one, then x.
  const parity = (jwkField(key, 'y').at(-1) ?? 0) & 1;
  return { scheme, publicKey: Buffer.concat([Buffer.of(2 + parity), jwkField(key, 'x')]) };
}

function refuseEncrypted(text: string): void {
  if (!/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: *4,ENCRYPTED/.test(text)) return;
  throw new CryptoError(
    'ENCRYPTED_KEY',
    'This key is encrypted with a passphrase. Decrypt it with "openssl pkey -in FILE -out PLAIN".',
  );
}

function schemeOf(key: KeyObject): SignatureScheme {
  const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType;
  if (kind === 'ed25519') return ed25519;
  if (kind === 'secp256k1') return secp256k1;
  if (kind === 'prime256v1') return p256;
  if (kind === 'rsa') return rsa;
  throw new CryptoError(
    'UNSUPPORTED_KEY',
    `Keys of type ${kind ?? 'unknown'} are not supported. Use Ed25519, secp256k1, P-256 or RSA-2048.`,
  );
}

function jwkField(key: KeyObject, field: 'd' | 'x' | 'y'): Buffer {
  return Buffer.from(key.export({ format: 'jwk' })[field] ?? '', 'base64url');
}
