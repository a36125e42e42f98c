// Peers pin each other's key and read nothing else, so the certificate is a fixed X.509 template around it.
import type { TLSSocket } from 'node:tls';
import { toHex } from '@consensus-engines/core';
import type { KeyPair } from '@consensus-engines/crypto';

const [INTEGER, BIT_STRING, OCTET_STRING, OID, UTF8, TIME, SEQUENCE, SET] = [
  2, 3, 4, 6, 0x0c, 0x18, 0x30, 0x31,
];
/** RFC 8410's id-Ed25519. */
const ED25519 = der(SEQUENCE, der(OID, Buffer.of(0x2b, 0x65, 0x70)));
const COMMON_NAME = der(OID, Buffer.of(0x55, 0x04, 0x03));

/** A self-signed certificate and its private key, in PEM. */
export function tlsCredentials(identityKey: KeyPair): { readonly cert: string; readonly key: string } {
  const name = der(SEQUENCE, der(SET, der(SEQUENCE, COMMON_NAME, der(UTF8, Buffer.from('consensus node')))));
  const validity = der(
    SEQUENCE,
    der(TIME, Buffer.from('20000101000000Z')),
    der(TIME, Buffer.from('99991231235959Z')),
  );
  const publicKey = der(SEQUENCE, ED25519, bits(identityKey.publicKey));
  const signed = der(SEQUENCE, der(INTEGER, Buffer.of(1)), ED25519, name, validity, name, publicKey);
  const secret = der(OCTET_STRING, der(OCTET_STRING, identityKey.secret));
  return {
    cert: pem('CERTIFICATE', der(SEQUENCE, signed, ED25519, bits(identityKey.sign(signed)))),
    key: pem('PRIVATE KEY', der(SEQUENCE, der(INTEGER, Buffer.of(0)), ED25519, secret)),
  };
}

/** The Ed25519 key that the other end proved it holds in the handshake, in hex. */
export function provenIdentity(socket: TLSSocket): string | null {
  try {
    const key = socket.getPeerX509Certificate()?.publicKey;
    if (key?.asymmetricKeyType !== 'ed25519') return null;
    return toHex(key.export({ type: 'spki', format: 'der' }).subarray(-32));
  } catch {
    return null;
  }
}

function der(tag: number, ...parts: Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...size), content]);
}

function bits(bytes: Uint8Array): Buffer {
  return der(BIT_STRING, Buffer.of(0), bytes);
}

function pem(label: string, bytes: Buffer): string {
  return `-----BEGIN ${label}-----\n${bytes.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}
