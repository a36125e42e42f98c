/** What work costs a node, in milliseconds. docs/simulator.md says how the figures were measured. */
import type { KeyPair, SignatureScheme, Verifier } from '@consensus-engines/crypto';

interface SignatureCosts {
  readonly signMs: number;
  readonly verifyMs: number;
}

/** The insecure scheme stands in for Ed25519, and is charged like it. */
const ED25519: SignatureCosts = { signMs: 0.018, verifyMs: 0.045 };
const SIGNATURE_COSTS: Readonly<Record<string, SignatureCosts>> = {
  'bls12-381': { signMs: 0.348, verifyMs: 0.971 },
  p256: { signMs: 0.615, verifyMs: 0.068 },
  secp256k1: { signMs: 0.768, verifyMs: 0.348 },
  rsa: { signMs: 0.272, verifyMs: 0.028 },
};
const AGGREGATE_MS_PER_SIGNATURE = 0.075;
const AGGREGATE_MS_PER_KEY = 0.0016;
const DECODE_MS = 0.0011;
const HASH_MS_PER_BYTE = 0.672 / 2 ** 20;
const SYNC_MS = 0.209;
const SYNC_MS_PER_BYTE = 3.062 / 2 ** 20;

/** Decoding a packet, and hashing what it carries. */
export function receiveCostMs(bytes: number): number {
  return DECODE_MS + bytes * HASH_MS_PER_BYTE;
}

export function syncCostMs(bytes: number): number {
  return SYNC_MS + bytes * SYNC_MS_PER_BYTE;
}

type Charge = (costMs: number) => void;

export function chargedKey(key: KeyPair, scheme: SignatureScheme, charge: Charge): KeyPair {
  const { signMs } = SIGNATURE_COSTS[scheme.name] ?? ED25519;
  return {
    publicKey: key.publicKey,
    secret: key.secret,
    sign(message): Uint8Array {
      charge(signMs);
      return key.sign(message);
    },
  };
}

/** The same scheme, which reports the cost of each check that the replica and engine really make. */
export function chargedScheme(scheme: SignatureScheme, charge: Charge): SignatureScheme {
  const { verifyMs } = SIGNATURE_COSTS[scheme.name] ?? ED25519;
  const originals = new WeakMap<Verifier, Verifier>();
  const { aggregation } = scheme;
  return {
    ...scheme,
    verifier(publicKey): Verifier {
      const original = scheme.verifier(publicKey);
      const charged: Verifier = {
        verify(message, signature): boolean {
          charge(verifyMs);
          return original.verify(message, signature);
        },
      };
      originals.set(charged, original);
      return charged;
    },
    aggregation: aggregation && {
      ...aggregation,
      aggregate(signatures): Uint8Array | null {
        charge(signatures.length * AGGREGATE_MS_PER_SIGNATURE);
        return aggregation.aggregate(signatures);
      },
      verify(verifiers, message, aggregate): boolean {
        charge(verifyMs + verifiers.length * AGGREGATE_MS_PER_KEY);
        return aggregation.verify(
          verifiers.map((each) => originals.get(each) ?? each),
          message,
          aggregate,
        );
      },
    },
  };
}
