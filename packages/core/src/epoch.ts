import { sha256, type SignatureScheme, type Signer, type Verifier } from '@consensus-engines/crypto';
import { z } from 'zod';
import { countSchema, equalBytes, fromHex } from './bytes.js';
import { invariant } from './errors.js';
import { MAX_VALIDATORS, ValidatorSet } from './validator-set.js';
import {
  type Certificate,
  sameStatement,
  signersOf,
  type Statement,
  statementBytes,
  type Verified,
  type Vote,
  withSignature,
} from './vote.js';

/** Certificates arrive many times over, relayed and attached. This many good ones are remembered. */
const REMEMBERED_CERTIFICATES = 16;

/** A node that an epoch admits. Keys are lower-case hex. */
export interface Member {
  /** The Ed25519 key that names the node and pins its TLS links. */
  readonly identity: string;
  /** The key that it votes with, in the chain's signature scheme. */
  readonly publicKey: string;
  /** Proof of possession of that key where the scheme aggregates, else empty. */
  readonly possession: string;
  /** 0 for an observer. */
  readonly weight: number;
  /** `host:port`, or empty if the node only dials out. */
  readonly address: string;
}

/** What stays fixed for an epoch. Validators are the members with weight, numbered in this order. */
export interface EpochConfig {
  readonly number: number;
  readonly engine: string;
  readonly options: Readonly<Record<string, unknown>>;
  readonly members: readonly Member[];
}

const hexSchema = z
  .string()
  .max(2048)
  .regex(/^([0-9a-f]{2})*$/, 'expected lower-case hex');

export const memberSchema = z.strictObject({
  identity: hexSchema.length(64),
  publicKey: hexSchema,
  possession: hexSchema,
  weight: countSchema,
  address: z.string().max(300),
}) satisfies z.ZodType<Member>;

export const epochConfigSchema: z.ZodType<EpochConfig> = z.strictObject({
  number: countSchema,
  engine: z.string().max(200),
  options: z.record(z.string(), z.json()),
  members: z.array(memberSchema).max(2 * MAX_VALIDATORS),
});

/** One epoch's validators, and every check of their signatures. */
export class Epoch {
  readonly number: number;
  readonly validators: ValidatorSet;
  /** The members with weight, by validator index. */
  readonly voters: readonly Member[];
  readonly #domain: Uint8Array;
  readonly #verifiers: (Verifier | undefined)[] = [];
  readonly #goodCertificates: Certificate[] = [];

  constructor(
    readonly chainId: string,
    readonly config: EpochConfig,
    readonly scheme: SignatureScheme,
  ) {
    this.number = config.number;
    this.voters = config.members.filter((member) => member.weight > 0);
    this.validators = new ValidatorSet(this.voters.map((member) => member.weight));
    const domain = ['consensus-engines/statement/1', chainId, config.number, config.engine];
    this.#domain = sha256(Buffer.from(JSON.stringify(domain)));
  }

  /** Signs without the replica's guard. Engines use `EpochContext.sign`. */
  signUnguarded<Kind extends string>(
    signed: Statement<Kind>,
    index: number,
    key: Signer,
  ): Verified<Vote<Kind>> {
    return withSignature(signed, index, key.sign(statementBytes(this.#domain, signed))) as Verified<
      Vote<Kind>
    >;
  }

  verifyVote<V extends Vote>(vote: V): vote is Verified<V> {
    if (!this.validators.has(vote.signer) || vote.signature.length !== this.scheme.signatureBytes)
      return false;
    return this.#verifier(vote.signer).verify(statementBytes(this.#domain, vote), vote.signature);
  }

  /** Whether validators weighing a quorum signed it. The caller checks what it says. */
  verifyCertificate<C extends Certificate>(certificate: C): certificate is Verified<C> {
    if (this.#goodCertificates.some((good) => sameCertificate(good, certificate))) return true;
    if (!this.#hasBitmap(certificate) || !this.validators.isQuorum(signersOf(certificate))) return false;
    if (!this.verifySignatures(certificate)) return false;
    if (this.#goodCertificates.unshift(certificate) > REMEMBERED_CERTIFICATES) this.#goodCertificates.pop();
    return true;
  }

  /** Whether everyone that it names signed it, whatever they weigh. For partial aggregates. */
  verifySignatures(certificate: Certificate): boolean {
    if (!this.#hasBitmap(certificate)) return false;
    const signers = signersOf(certificate);
    if (signers.length === 0 || !signers.every((signer) => this.validators.has(signer))) return false;
    const { aggregation, signatureBytes } = this.scheme;
    const { signature } = certificate;
    if (signature.length !== signatureBytes * (aggregation ? 1 : signers.length)) return false;
    const message = statementBytes(this.#domain, certificate);
    const verifiers = signers.map((signer) => this.#verifier(signer));
    if (aggregation) return aggregation.verify(verifiers, message, signature);
    return verifiers.every((verifier, position) =>
      verifier.verify(message, this.#signatureAt(signature, position)),
    );
  }

  /**
   * Joins votes and partial certificates on one statement, without verifying them.
   * Null if a signer appears twice, or a signature cannot be aggregated.
   */
  combine<Kind extends string>(parts: readonly (Vote<Kind> | Certificate<Kind>)[]): Certificate<Kind> | null {
    const [first] = parts;
    invariant(first !== undefined, 'a certificate needs a signature');
    const { aggregation } = this.scheme;
    const signers = Buffer.alloc(Math.ceil(this.validators.size / 8));
    const bySigner: Uint8Array[] = [];
    for (const part of parts) {
      const isVote = 'signer' in part;
      for (const [position, signer] of (isVote ? [part.signer] : signersOf(part)).entries()) {
        if (!this.validators.has(signer) || bySigner[signer] !== undefined) return null;
        bySigner[signer] =
          isVote || aggregation ? part.signature : this.#signatureAt(part.signature, position);
        signers[signer >> 3] = (signers[signer >> 3] ?? 0) | (1 << (signer & 7));
      }
    }
    const signature = aggregation
      ? aggregation.aggregate(parts.map((part) => part.signature))
      : Buffer.concat(bySigner.filter(Boolean));
    const { kind, height, round, digest, detail } = first;
    return signature && { kind, height, round, digest, detail, signers, signature };
  }

  #hasBitmap({ signers }: Certificate): boolean {
    return signers.length === Math.ceil(this.validators.size / 8);
  }

  #signatureAt(signatures: Uint8Array, position: number): Uint8Array {
    const { signatureBytes } = this.scheme;
    return signatures.subarray(position * signatureBytes, (position + 1) * signatureBytes);
  }

  #verifier(index: number): Verifier {
    return (this.#verifiers[index] ??= this.scheme.verifier(fromHex(this.voters[index]?.publicKey ?? '')));
  }
}

function sameCertificate(a: Certificate, b: Certificate): boolean {
  return sameStatement(a, b) && equalBytes(a.signers, b.signers) && equalBytes(a.signature, b.signature);
}
