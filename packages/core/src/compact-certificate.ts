/**
 * In binary, a certificate is the array `[kind, height, round, digest, detail, signers, signature]` with its
 * digest as bytes. Field names and a hex digest would add 80 bytes to a BLS certificate of about 170.
 */
import { fromHex, toHex } from './bytes.js';

const FIELDS = ['kind', 'height', 'round', 'digest', 'detail', 'signers', 'signature'] as const;
const DIGEST = /^[0-9a-f]{64}$/;

type Fields = Readonly<Record<string, unknown>>;

/**
 * The value with every certificate in it made compact. Only what holds a certificate is copied.
 * Certificates are known by their fields, so that one encodes alike however it was made.
 */
export function compactCertificates(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) return compactItems(value);
  const fields = value as Fields;
  if (isCertificate(fields)) {
    const { kind, height, round, digest, detail, signers, signature } = fields;
    return [
      kind,
      height,
      round,
      typeof digest === 'string' ? fromHex(digest) : null,
      detail,
      signers,
      signature,
    ];
  }
  let copy: Record<string, unknown> | undefined;
  for (const key in fields) {
    const field = fields[key];
    if (typeof field !== 'object') continue;
    const compact = compactCertificates(field);
    if (compact !== field) (copy ??= { ...fields })[key] = compact;
  }
  return copy ?? value;
}

/** Gives a compact certificate its field names back. Anything else passes through, for the schema to judge. */
export function expandCertificate(value: unknown): unknown {
  if (!Array.isArray(value) || value.length !== FIELDS.length) return value;
  const [kind, height, round, digest, detail, signers, signature] = value as unknown[];
  const hex = digest instanceof Uint8Array ? toHex(digest) : digest;
  return { kind, height, round, digest: hex, detail, signers, signature };
}

function compactItems(items: readonly unknown[]): readonly unknown[] {
  let copy: unknown[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== 'object') continue;
    const compact = compactCertificates(item);
    if (compact !== item) (copy ??= [...items])[index] = compact;
  }
  return copy ?? items;
}

function isCertificate(fields: Fields): boolean {
  const { signers, digest } = fields;
  return (
    signers instanceof Uint8Array &&
    Object.keys(fields).length === FIELDS.length &&
    FIELDS.every((field) => field in fields) &&
    (digest === null || (typeof digest === 'string' && DIGEST.test(digest)))
  );
}
