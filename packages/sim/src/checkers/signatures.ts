import {
  type Certificate,
  type Epoch,
  fromHex,
  NO_BYTES,
  type Statement,
  type Vote,
} from '@consensus-engines/core';
import type { Verifier } from '@consensus-engines/crypto';

/** Checks an epoch's signatures with code of its own, so that a fault in the nodes' checks cannot hide itself. */
export class Notary {
  readonly #verifiers: (Verifier | undefined)[] = [];

  constructor(readonly epoch: Epoch) {}

  isSigned(vote: Vote): boolean {
    return this.#verifierOf(vote.signer)?.verify(this.#bytesOf(vote), vote.signature) ?? false;
  }

  /** Whether more than two thirds of the weight signed it. */
  isCertified(certificate: Certificate): boolean {
    const { voters, scheme } = this.epoch;
    const verifiers: Verifier[] = [];
    let [weight, totalWeight] = [0, 0];
    for (const [index, voter] of voters.entries()) {
      totalWeight += voter.weight;
      if (!names(certificate, index)) continue;
      weight += voter.weight;
      verifiers.push(this.#verifierOf(index) as Verifier);
    }
    if (3 * weight <= 2 * totalWeight) return false;
    const message = this.#bytesOf(certificate);
    const { signature } = certificate;
    if (scheme.aggregation) return scheme.aggregation.verify(verifiers, message, signature);
    const size = scheme.signatureBytes;
    return verifiers.every((verifier, at) =>
      verifier.verify(message, signature.subarray(at * size, (at + 1) * size)),
    );
  }

  #verifierOf(index: number): Verifier | undefined {
    const voter = this.epoch.voters[index];
    return voter && (this.#verifiers[index] ??= this.epoch.scheme.verifier(fromHex(voter.publicKey)));
  }

  /** A key that signs with the message itself reveals the signed bytes. */
  #bytesOf(signed: Statement): Uint8Array {
    return this.epoch.signUnguarded(signed, 0, { publicKey: NO_BYTES, sign: (message) => message }).signature;
  }
}

export function names({ signers }: Certificate, validator: number): boolean {
  return ((signers[validator >> 3] ?? 0) & (1 << (validator & 7))) !== 0;
}

export function describeStatement({ kind, height, round, digest, detail }: Statement): string {
  const parts = [`height ${height}`, `round ${round}`, digest?.slice(0, 8) ?? 'no block', ...detail];
  return `${kind}(${parts.join(', ')})`;
}
