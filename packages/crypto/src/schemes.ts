import { bls12381 } from './bls.js';
import { p256, secp256k1 } from './ecdsa.js';
import { ed25519 } from './ed25519.js';
import { CryptoError } from './errors.js';
import { insecure } from './insecure.js';
import { rsa } from './rsa.js';
import type { SignatureScheme } from './scheme.js';

const realSchemes: readonly SignatureScheme[] = [ed25519, bls12381, secp256k1, p256, rsa];

/** The schemes that a real network may use. */
export const schemeNames: readonly string[] = realSchemes.map(({ name }) => name);

/** Ignores case. It also knows `insecure`, which a real node must refuse. */
export function schemeNamed(name: string): SignatureScheme {
  const scheme = [...realSchemes, insecure].find((each) => each.name === name.toLowerCase());
  if (scheme !== undefined) return scheme;
  throw new CryptoError(
    'UNKNOWN_SCHEME',
    `There is no signature scheme ${JSON.stringify(name)}. Choose one of ${schemeNames.join(', ')}.`,
  );
}
