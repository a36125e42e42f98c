import { insecure, type SignatureScheme } from '@consensus-engines/crypto';
import fc from 'fast-check';
import { Block, Epoch, Payload, type Statement, toHex } from '../src/index.js';

export const SEED = 20;

export function check<T>(property: fc.IProperty<T>, numRuns = 100): void {
  fc.assert(property, { seed: SEED, numRuns });
}

export const digestOf = (byte: number) => toHex(Buffer.alloc(32, byte));

const bytes = (maxLength: number) => fc.uint8Array({ maxLength }).map((array) => Buffer.from(array));
const count = fc.oneof(fc.nat(300), fc.integer({ min: 0, max: 2 ** 48 }));
const digest = fc.uint8Array({ minLength: 32, maxLength: 32 }).map(toHex);

const statementFields = {
  kind: fc.constantFrom('vote', 'empty-vote', 'host/checkpoint'),
  height: count,
  round: count,
  digest: fc.option(digest),
  detail: fc.array(fc.oneof(fc.constant(-1), count), { maxLength: 4 }),
};
const plain = { noNullPrototype: true };
export const votes = fc.record({ ...statementFields, signer: count, signature: bytes(96) }, plain);
export const certificates = fc.record(
  { ...statementFields, signers: bytes(16), signature: bytes(200) },
  plain,
);
export const transactions = fc.array(bytes(40), { maxLength: 8 });
export const blocks = fc
  .tuple(
    fc.record({
      epoch: count,
      height: count,
      parent: digest,
      timeMs: count,
      builder: count,
      metadata: bytes(20),
      extension: bytes(20),
    }),
    transactions,
  )
  .map(([fields, list]) => Block.create(fields, Payload.of(list)));

/** An epoch with its validators' keys. `calls` counts the verifications that the epoch asks for. */
export function committee(weights: readonly number[], scheme: SignatureScheme = insecure) {
  const keys = weights.map((_, index) => scheme.generateKey(Buffer.from(`validator ${index}`)));
  const members = keys.map((key, index) => ({
    identity: digestOf(index),
    publicKey: toHex(key.publicKey),
    possession: '',
    weight: weights[index],
    address: '',
  }));
  const calls = { single: 0, aggregate: 0 };
  const realVerifiers = new Map();
  const { aggregation } = scheme;
  const counting: SignatureScheme = {
    ...scheme,
    verifier(publicKey) {
      const real = scheme.verifier(publicKey);
      const verifier = { verify: (message, signature) => (calls.single++, real.verify(message, signature)) };
      realVerifiers.set(verifier, real);
      return verifier;
    },
    aggregation: aggregation && {
      ...aggregation,
      verify(verifiers, message, signature) {
        calls.aggregate++;
        return aggregation.verify(
          verifiers.map((verifier) => realVerifiers.get(verifier)),
          message,
          signature,
        );
      },
    },
  };
  const epoch = new Epoch('test', { number: 1, engine: 'test', options: {}, members }, counting);
  const sign = (signer: number, signed: Statement) => epoch.signUnguarded(signed, signer, keys[signer]);
  const certify = (signers: readonly number[], signed: Statement) =>
    epoch.combine(signers.map((signer) => sign(signer, signed)))!;
  return { epoch, keys, calls, sign, certify };
}

export const ones = (n: number) => Array<number>(n).fill(1);
export const range = (n: number) => [...Array(n).keys()];
