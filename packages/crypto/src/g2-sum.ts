import { BLS_ORDER } from './bls.js';
import { blsBackend } from './bls-backends.js';

export interface Term {
  /** A compressed point of G2. */
  readonly point: Uint8Array;
  /** From 0 up to the group order. */
  readonly weight: bigint;
}

/** The bit of a compressed point's first byte that tells y from -y. */
const SIGN_BIT = 0x20;

/** The sum of weight times point, which the caller must verify. Throws if a point is malformed. */
export function weightedSum(terms: readonly Term[]): Uint8Array {
  const backend = blsBackend();
  // A weight near the order is a small negative one, and a point is negated for free.
  const shortened = terms.map(({ point, weight }) =>
    weight > BLS_ORDER / 2n
      ? { point: backend.parsePoint(negate(point)), weight: BLS_ORDER - weight }
      : { point: backend.parsePoint(point), weight },
  );
  // Double and add, for all terms at once: the blst binding can add points but not multiply them.
  let sum: unknown[] = [];
  const bits = Math.max(...shortened.map(({ weight }) => weight.toString(2).length));
  for (let bit = BigInt(bits - 1); bit >= 0n; bit--) {
    const points = shortened.filter(({ weight }) => ((weight >> bit) & 1n) === 1n).map(({ point }) => point);
    sum = [backend.addPoints([...sum, ...sum, ...points])];
  }
  return backend.encodePoint(sum[0]);
}

function negate(point: Uint8Array): Uint8Array {
  const negated = Buffer.from(point);
  negated.writeUInt8(negated.readUInt8(0) ^ SIGN_BIT, 0);
  return negated;
}
