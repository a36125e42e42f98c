import { z } from 'zod';
import { type Header, headerSchema } from './block.js';
import { bytesSchema, countSchema, type Digest, digestSchema, writeInt64 } from './bytes.js';
import { expandCertificate } from './compact-certificate.js';
import type { Epoch } from './epoch.js';

const MAX_KIND_LENGTH = 32;
const MAX_DETAILS = 4;
/** Linking headers in one proof of finality. */
const MAX_PROOF_HEADERS = 10_000;

/** What a validator signs. Every engine's signed messages have this one shape. */
export interface Statement<Kind extends string = string> {
  /** ASCII, such as `prevote`. Kinds that start with `host/` are the replica's. */
  readonly kind: Kind;
  /** 0 where the protocol signs no height. */
  readonly height: number;
  readonly round: number;
  /** The block spoken of. Null for none, as in a nil vote. */
  readonly digest: Digest | null;
  /** Up to four further signed integers, such as the round of a lock. */
  readonly detail: readonly number[];
}

/** One validator's signature on a statement. */
export interface Vote<Kind extends string = string> extends Statement<Kind> {
  readonly signer: number;
  readonly signature: Uint8Array;
}

/** Several validators' signatures on one statement. It proves something once they weigh a quorum. */
export interface Certificate<Kind extends string = string> extends Statement<Kind> {
  /** Bit i, counted from the lowest bit of the first byte, is validator i. No signer can appear twice. */
  readonly signers: Uint8Array;
  /** An aggregate where the scheme has one, else the signatures end to end in the signers' order. */
  readonly signature: Uint8Array;
}

/** Why a block is final: a certificate for it, or for the last of these descendants. */
export interface FinalityProof {
  /** The block's child, that block's child, and so on. */
  readonly headers: readonly Header[];
  readonly certificate: Certificate;
}

declare const verified: unique symbol;
/** A value whose signatures were checked. Only `Epoch`, `Tally` and signing produce one. */
export type Verified<T> = T & { readonly [verified]: true };

export function statement<Kind extends string>(
  kind: Kind,
  height: number,
  round: number,
  digest: Digest | null,
  detail: readonly number[] = [],
): Statement<Kind> {
  return { kind, height, round, digest, detail };
}

export function withSignature<Kind extends string>(
  { kind, height, round, digest, detail }: Statement<Kind>,
  signer: number,
  signature: Uint8Array,
): Vote<Kind> {
  return { kind, height, round, digest, detail, signer, signature };
}

export function sameStatement(a: Statement, b: Statement): boolean {
  return (
    a.round === b.round &&
    a.height === b.height &&
    a.kind === b.kind &&
    a.digest === b.digest &&
    a.detail.length === b.detail.length &&
    a.detail.every((value, index) => value === b.detail[index])
  );
}

/** The signed bytes. `domain` stands for the chain, the epoch and the engine. */
export function statementBytes(domain: Uint8Array, signed: Statement): Uint8Array {
  const { kind, digest, detail } = signed;
  const size = domain.length + 1 + kind.length + 16 + (digest === null ? 1 : 33) + 8 * detail.length;
  const bytes = Buffer.allocUnsafe(size);
  bytes.set(domain);
  let at = domain.length;
  bytes[at++] = kind.length;
  for (let index = 0; index < kind.length; index++) bytes[at++] = kind.charCodeAt(index);
  at = writeInt64(bytes, signed.height, at);
  at = writeInt64(bytes, signed.round, at);
  bytes[at++] = digest === null ? 0 : 1;
  if (digest !== null) at += bytes.write(digest, at, 'hex');
  for (const value of detail) at = writeInt64(bytes, value, at);
  return bytes;
}

const anyKindSchema = z
  .string()
  .max(MAX_KIND_LENGTH)
  .regex(/^[!-~]+$/);

const statementShape = {
  height: countSchema,
  round: countSchema,
  digest: digestSchema.nullable(),
  detail: z
    .array(
      z
        .int()
        .min(-1)
        .max(2 ** 48),
    )
    .max(MAX_DETAILS),
};

function kindSchema<Kind extends string>(kinds: readonly Kind[]): z.ZodType<Kind> {
  return kinds.length > 0 ? z.literal(kinds) : (anyKindSchema as z.ZodType as z.ZodType<Kind>);
}

export const statementSchema: z.ZodType<Statement> = z.object({ kind: anyKindSchema, ...statementShape });

/** Votes of the given kinds, or of any kind if none is given. */
export function voteSchema<Kind extends string = string>(...kinds: Kind[]): z.ZodType<Vote<Kind>> {
  return z.object({
    kind: kindSchema(kinds),
    ...statementShape,
    signer: countSchema,
    signature: bytesSchema,
  });
}

/** Certificates of the given kinds, or of any kind if none is given. */
export function certificateSchema<Kind extends string = string>(
  ...kinds: Kind[]
): z.ZodType<Certificate<Kind>> {
  return z.preprocess(
    expandCertificate,
    z.object({ kind: kindSchema(kinds), ...statementShape, signers: bytesSchema, signature: bytesSchema }),
  );
}

export const finalityProofSchema: z.ZodType<FinalityProof> = z.object({
  headers: z.array(headerSchema).max(MAX_PROOF_HEADERS),
  certificate: certificateSchema(),
});

/** The validators named in a certificate, in rising order. */
export function signersOf({ signers }: Pick<Certificate, 'signers'>): number[] {
  const indexes: number[] = [];
  for (let index = 0; index < signers.length * 8; index++) {
    if ((signers[index >> 3] ?? 0) & (1 << (index & 7))) indexes.push(index);
  }
  return indexes;
}

/** Whether a proof's headers lead from `header`, within its epoch, to the digest that the certificate names. */
export function linksToCertificate(header: Header, proof: FinalityProof): boolean {
  let last = header;
  for (const next of proof.headers) {
    if (next.parent !== last.digest || next.height !== last.height + 1) return false;
    if (next.epoch !== header.epoch) return false;
    last = next;
  }
  return proof.certificate.digest === last.digest;
}

/** Whether a quorum signed a plain statement of this kind for the block, or for a descendant that the proof links to it. */
export function provesDecision(header: Header, proof: FinalityProof, epoch: Epoch, kind: string): boolean {
  const { certificate } = proof;
  return (
    header.epoch === epoch.number &&
    certificate.kind === kind &&
    certificate.height === header.height + proof.headers.length &&
    certificate.detail.length === 0 &&
    linksToCertificate(header, proof) &&
    epoch.verifyCertificate(certificate)
  );
}
