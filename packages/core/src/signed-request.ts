// The bytes of a signed request: a version (1), a kind, the client's Ed25519 key, an 8-byte big-endian
// sequence number, the signature, and the body. The signature covers the chain id and all the rest.
import { ed25519, type Signer } from '@consensus-engines/crypto';
import { asBuffer, toHex, writeInt64 } from './bytes.js';
import { ConsensusError } from './errors.js';

const VERSION = 1;
const KINDS = ['request', 'add-client', 'remove-client'] as const;
const [KEY_AT, SEQUENCE_AT, SIGNATURE_AT, BODY_AT] = [2, 34, 42, 106];

export interface RequestFields {
  readonly chainId: string;
  /** Above the client's last executed one, from 1. Gaps are allowed. */
  readonly sequence: number;
  /** What the application gets, or the 32-byte key of the client to add or remove. */
  readonly body: Uint8Array;
  /** Only the chain's admin key may add or remove a client. */
  readonly kind?: (typeof KINDS)[number];
}

/** Its signature is not checked yet. */
export interface ParsedRequest extends Required<Omit<RequestFields, 'chainId'>> {
  /** The key, in hex. */
  readonly client: string;
}

/** Makes a transaction for an application that `withSignedRequests` wraps. The key must be Ed25519. */
export function signRequest(
  { chainId, sequence, body, kind = 'request' }: RequestFields,
  key: Signer,
): Uint8Array {
  if (key.publicKey.length !== SEQUENCE_AT - KEY_AT) {
    throw new ConsensusError(
      'INVALID_REQUEST',
      'A request is signed with an Ed25519 key. Make one with "consensus keygen".',
    );
  }
  if (!Number.isSafeInteger(sequence) || sequence < 1) {
    throw new ConsensusError(
      'INVALID_REQUEST',
      `A sequence number is a whole number from 1, not ${sequence}.`,
    );
  }
  const bytes = Buffer.concat([
    Buffer.of(VERSION, KINDS.indexOf(kind)),
    key.publicKey,
    Buffer.alloc(BODY_AT - SEQUENCE_AT),
    body,
  ]);
  writeInt64(bytes, sequence, SEQUENCE_AT);
  bytes.set(key.sign(signedBytes(chainId, bytes)), SIGNATURE_AT);
  return bytes;
}

export function parseRequest(transaction: Uint8Array): ParsedRequest | null {
  const bytes = asBuffer(transaction);
  const kind = KINDS[bytes[1] ?? KINDS.length];
  if (bytes.length < BODY_AT || bytes[0] !== VERSION || kind === undefined) return null;
  const sequence = Number(bytes.readBigUInt64BE(SEQUENCE_AT));
  const body = bytes.subarray(BODY_AT);
  if (!Number.isSafeInteger(sequence) || (kind !== 'request' && body.length !== SEQUENCE_AT - KEY_AT))
    return null;
  return { kind, client: toHex(bytes.subarray(KEY_AT, SEQUENCE_AT)), sequence, body };
}

export function hasValidSignature(chainId: string, transaction: Uint8Array): boolean {
  try {
    const verifier = ed25519.verifier(transaction.subarray(KEY_AT, SEQUENCE_AT));
    return verifier.verify(signedBytes(chainId, transaction), transaction.subarray(SIGNATURE_AT, BODY_AT));
  } catch {
    // The admitted bytes are no usable key.
    return false;
  }
}

function signedBytes(chainId: string, transaction: Uint8Array): Uint8Array {
  const domain = Buffer.from(JSON.stringify(['consensus-engines/request/1', chainId]));
  return Buffer.concat([domain, transaction.subarray(0, SIGNATURE_AT), transaction.subarray(BODY_AT)]);
}
