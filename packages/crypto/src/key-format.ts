// The text of key files. No message here quotes a file, as that could put a secret in a log.
import { toHex } from './bytes.js';
import { CryptoError, orNull } from './errors.js';
import { isPem, parsePrivatePem, parsePublicPem } from './pem.js';
import type { KeyPair, SignatureScheme } from './scheme.js';
import { schemeNamed } from './schemes.js';

const VERSION = 1;

export interface KeyFile {
  readonly scheme: SignatureScheme;
  readonly key: KeyPair;
}

export interface PublicKeyFile {
  readonly scheme: SignatureScheme;
  readonly publicKey: Uint8Array;
  /** Present, and already checked, exactly where the scheme aggregates. */
  readonly possession?: Uint8Array;
}

type Fields = Readonly<Record<string, unknown>>;

export function encodeKeyFile(scheme: SignatureScheme, key: KeyPair): string {
  return encode(scheme, key, { secret: toHex(key.secret) });
}

export function encodePublicKeyFile(scheme: SignatureScheme, key: KeyPair): string {
  const possession = scheme.aggregation?.provePossession(key);
  return encode(scheme, key, possession === undefined ? {} : { possession: toHex(possession) });
}

/** Reads our JSON, or a PEM private key in PKCS#8, SEC1 or PKCS#1 form. `ownScheme` is one not built in. */
export function parseKeyFile(text: string, ownScheme?: SignatureScheme): KeyFile {
  if (isPem(text)) return parsePrivatePem(text);
  const { scheme, fields } = decode(text, ownScheme);
  if (fields.secret === undefined) {
    throw new CryptoError(
      'INVALID_KEY_FILE',
      'This file holds no secret, so it cannot sign. Use the private key file.',
    );
  }
  const key = scheme.importSecret(hexField(fields, 'secret'));
  if (Buffer.compare(key.publicKey, hexField(fields, 'publicKey')) !== 0) {
    throw damaged('its public key does not belong to its secret');
  }
  return { scheme, key };
}

/** Reads our JSON, a PEM public key or an X.509 certificate, or takes the public half of a private key. */
export function parsePublicKeyFile(text: string): PublicKeyFile {
  if (isPem(text)) return checked(parsePublicPem(text));
  const { scheme, fields } = decode(text);
  if (fields.secret !== undefined)
    return parsePublicKeyFile(encodePublicKeyFile(scheme, parseKeyFile(text).key));
  const publicKey = hexField(fields, 'publicKey');
  return checked({
    scheme,
    publicKey,
    ...(scheme.aggregation && { possession: hexField(fields, 'possession') }),
  });
}

function checked(file: PublicKeyFile): PublicKeyFile {
  const { scheme, publicKey, possession = new Uint8Array() } = file;
  scheme.verifier(publicKey);
  if (scheme.aggregation?.verifyPossession(publicKey, possession) === false) {
    throw damaged('its proof of possession does not match its public key');
  }
  return file;
}

function encode(scheme: SignatureScheme, key: KeyPair, rest: Fields): string {
  const fields = { version: VERSION, scheme: scheme.name, publicKey: toHex(key.publicKey), ...rest };
  return `${JSON.stringify(fields, null, 2)}\n`;
}

function decode(text: string, ownScheme?: SignatureScheme): { scheme: SignatureScheme; fields: Fields } {
  const json = orNull((): unknown => JSON.parse(text.trim()));
  if (typeof json !== 'object' || json === null) throw damaged('it is neither a JSON object nor PEM');
  const fields = json as Fields;
  if (typeof fields.version === 'number' && fields.version > VERSION) {
    throw new CryptoError(
      'NEWER_VERSION',
      `This key file has version ${fields.version}, and this release reads up to ${VERSION}. Upgrade to use it.`,
    );
  }
  if (fields.version !== VERSION) throw damaged(`"version" is not ${VERSION}`);
  if (typeof fields.scheme !== 'string') throw damaged('it names no "scheme"');
  return { scheme: fields.scheme === ownScheme?.name ? ownScheme : schemeNamed(fields.scheme), fields };
}

function hexField(fields: Fields, name: string): Uint8Array {
  const value = fields[name];
  if (typeof value !== 'string' || value.length % 2 !== 0 || !/^[0-9a-f]+$/i.test(value)) {
    throw damaged(`"${name}" is missing or not hexadecimal`);
  }
  return Buffer.from(value, 'hex');
}

function damaged(reason: string): CryptoError {
  return new CryptoError(
    'INVALID_KEY_FILE',
    `This is not a valid key file: ${reason}. Restore it from a copy, or make a new key with "consensus keygen".`,
  );
}
