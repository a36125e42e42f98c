// Threshold BLS. Share i is p(i + 1) for a secret polynomial p, and the group's secret is p(0).
import { BLS_ORDER, BLS_SECRET_BYTES, bls12381 } from './bls.js';
import { drawScalar, fromBigInt } from './bytes.js';
import { CryptoError, orNull } from './errors.js';
import { weightedSum } from './g2-sum.js';
import { modular } from './modules.js';
import type { KeyPair, Verifier } from './scheme.js';

/** Dealing and combining take time quadratic in the number of shares. */
const MAX_SHARES = 1024;

/** What everyone may know of a dealing. */
export interface ThresholdKeys {
  /** How many shares make a signature. */
  readonly threshold: number;
  readonly groupKey: Uint8Array;
  /** The public key of each share, by index from 0. */
  readonly shareKeys: readonly Uint8Array[];
}

export interface Dealing extends ThresholdKeys {
  /** Ordinary bls12-381 keys, by index: they sign, and are stored, like any other. */
  readonly shares: readonly KeyPair[];
}

export interface SignatureShare {
  readonly index: number;
  readonly signature: Uint8Array;
}

export interface Combination {
  /** Verified under the group key. Null while too few good shares are known. */
  readonly signature: Uint8Array | null;
  /** The given shares that were found to be bad. Shares that were not needed go unchecked. */
  readonly rejected: readonly SignatureShare[];
}

/** The dealer learns the group's secret, and so must be trusted. The same seed gives the same dealing. */
export function dealShares(options: { threshold: number; count: number; seed?: Uint8Array }): Dealing {
  const { threshold, count, seed } = options;
  requireThreshold(threshold, count);
  const coefficients = Array.from({ length: threshold }, (_, degree) =>
    drawScalar(`threshold/${threshold}/${degree}`, BLS_ORDER, seed),
  );
  const keyAt = (x: bigint): KeyPair => {
    const value = coefficients.reduceRight((sum, coefficient) => (sum * x + coefficient) % BLS_ORDER);
    return bls12381.importSecret(fromBigInt(value, BLS_SECRET_BYTES));
  };
  const shares = Array.from({ length: count }, (_, index) => keyAt(BigInt(index + 1)));
  return {
    threshold,
    groupKey: keyAt(0n).publicKey,
    shareKeys: shares.map(({ publicKey }) => publicKey),
    shares,
  };
}

/** Checks and combines the signature shares of one dealing. */
export class ThresholdGroup implements Verifier {
  readonly threshold: number;
  readonly #group: Verifier;
  readonly #members: readonly Verifier[];

  constructor({ threshold, groupKey, shareKeys }: ThresholdKeys) {
    requireThreshold(threshold, shareKeys.length);
    this.threshold = threshold;
    this.#group = bls12381.verifier(groupKey);
    this.#members = shareKeys.map((key) => bls12381.verifier(key));
  }

  /** A group signature is an ordinary bls12-381 signature under the group key. */
  verify(message: Uint8Array, signature: Uint8Array): boolean {
    return this.#group.verify(message, signature);
  }

  verifyShare(message: Uint8Array, { index, signature }: SignatureShare): boolean {
    return this.#members[index]?.verify(message, signature) ?? false;
  }

  /** Costs one verification when the shares are good, and checks them singly only when that fails. */
  combine(message: Uint8Array, shares: readonly SignatureShare[]): Combination {
    if (new Set(shares.map(({ index }) => index)).size < this.threshold)
      return { signature: null, rejected: [] };
    const signature = this.#interpolate(message, shares);
    if (signature !== null) return { signature, rejected: [] };

    const good: SignatureShare[] = [];
    const rejected: SignatureShare[] = [];
    for (const share of shares) (this.verifyShare(message, share) ? good : rejected).push(share);
    return { signature: this.#interpolate(message, good), rejected };
  }

  #interpolate(message: Uint8Array, shares: readonly SignatureShare[]): Uint8Array | null {
    const usable = shares.filter(
      ({ index, signature }) =>
        this.#members[index] !== undefined && signature.length === bls12381.signatureBytes,
    );
    // Low indices first: for 1, 2, ..., t the coefficients are small whole numbers, which is far cheaper.
    const chosen = [...new Map(usable.map((share) => [share.index, share])).values()]
      .sort((a, b) => a.index - b.index)
      .slice(0, this.threshold);
    if (chosen.length < this.threshold) return null;

    const xs = chosen.map(({ index }) => BigInt(index + 1));
    const terms = chosen.map(({ index, signature }) => ({
      point: signature,
      weight: lagrangeAtZero(BigInt(index + 1), xs),
    }));
    const signature = orNull(() => weightedSum(terms));
    return signature !== null && this.verify(message, signature) ? signature : null;
  }
}

/** The weight of p(x) in p(0), when p is known at `xs`. */
function lagrangeAtZero(x: bigint, xs: readonly bigint[]): bigint {
  const { invert, mod } = modular();
  let numerator = 1n;
  let denominator = 1n;
  for (const other of xs) {
    if (other === x) continue;
    numerator *= other;
    denominator *= other - x;
  }
  return mod(numerator * invert(mod(denominator, BLS_ORDER), BLS_ORDER), BLS_ORDER);
}

function requireThreshold(threshold: number, count: number): void {
  if (
    Number.isInteger(threshold) &&
    Number.isInteger(count) &&
    threshold >= 1 &&
    threshold <= count &&
    count <= MAX_SHARES
  )
    return;
  throw new CryptoError(
    'INVALID_THRESHOLD',
    `Cannot require ${threshold} of ${count} shares. Use whole numbers with 1 <= threshold <= shares <= ${MAX_SHARES}.`,
  );
}
