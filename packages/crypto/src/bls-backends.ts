// The same BLS12-381 operations on two libraries. Both take only points of the subgroup.
import type * as Blst from '@chainsafe/blst';
import type * as Noble from '@noble/curves/bls12-381.js';
import { toBigInt } from './bytes.js';
import { load, nativeOrPortable } from './modules.js';
import type { Signer } from './scheme.js';

const CIPHERSUITE = 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_';

/** Every method may throw on malformed bytes. `Key` and `Point` are the library's forms of G1 and G2. */
export interface BlsBackend<Key = unknown, Point = unknown> {
  signer(secret: Uint8Array): Signer;
  /** Refuses the identity. */
  parseKey(publicKey: Uint8Array): Key;
  /** Against the sum of the keys, which must not be the identity. */
  verify(keys: Key[], message: Uint8Array, signature: Uint8Array): boolean;
  /** Refuses a point outside the subgroup. */
  parsePoint(signature: Uint8Array): Point;
  addPoints(points: Point[]): Point;
  encodePoint(point: Point): Uint8Array;
}

export function blstBackend(): BlsBackend<Blst.PublicKey, Blst.Signature> {
  const blst = load('@chainsafe/blst') as typeof Blst;
  return {
    signer(secret): Signer {
      const key = blst.SecretKey.fromBytes(secret);
      return {
        publicKey: Buffer.from(key.toPublicKey().toBytes()),
        sign: (message) => Buffer.from(key.sign(message).toBytes()),
      };
    },
    parseKey: (publicKey) => blst.PublicKey.fromBytes(publicKey, true),
    verify: (keys, message, signature) =>
      blst.fastAggregateVerify(message, keys, blst.Signature.fromBytes(signature, true, true)),
    parsePoint: (signature) => blst.Signature.fromBytes(signature, true, false),
    addPoints: (points) => blst.aggregateSignatures(points, false),
    encodePoint: (point) => Buffer.from(point.toBytes()),
  };
}

export function nobleBackend(): BlsBackend<
  typeof Noble.bls12_381.G1.Point.BASE,
  typeof Noble.bls12_381.G2.Point.BASE
> {
  const { G1, G2, longSignatures } = (load('@noble/curves/bls12-381.js') as typeof Noble).bls12_381;
  return {
    signer(secret): Signer {
      const scalar = toBigInt(secret);
      return {
        publicKey: Buffer.from(G1.Point.BASE.multiply(scalar).toBytes()),
        sign: (message) => Buffer.from(longSignatures.hash(message, CIPHERSUITE).multiply(scalar).toBytes()),
      };
    },
    parseKey(publicKey): typeof G1.Point.BASE {
      const key = G1.Point.fromBytes(publicKey);
      if (key.is0()) throw new RangeError('The key is the identity.');
      return key;
    },
    verify(keys, message, signature): boolean {
      const key = keys.reduce((sum, term) => sum.add(term));
      const point = G2.Point.fromBytes(signature);
      if (key.is0() || point.is0()) return false;
      return longSignatures.verify(point, longSignatures.hash(message, CIPHERSUITE), key);
    },
    parsePoint: (signature) => G2.Point.fromBytes(signature),
    addPoints: (points) => points.reduce((sum, term) => sum.add(term)),
    encodePoint: (point) => Buffer.from((point.is0() ? G2.Point.ZERO : point).toBytes()),
  };
}

export const blsBackend = nativeOrPortable<BlsBackend>('@chainsafe/blst', blstBackend, nobleBackend);
