import {
  bytesSchema,
  countSchema,
  decode,
  type Digest,
  digestSchema,
  encode,
  type Epoch,
  type Statement,
  statement,
  type TxId,
  type Vote,
} from '@consensus-engines/core';
import { z } from 'zod';

/** A primary may run this many batches ahead of the lowest one that is not ordered yet. */
export const OPEN_SLOTS = 4;
const MAX_ITEM_BYTES = 2048;

/** The place of one batch within an epoch. `seq` starts at 0 in each term. */
export interface Slot {
  readonly shard: number;
  readonly term: number;
  readonly seq: number;
}

export interface BatchId extends Slot {
  /** The Merkle root of the batch's transactions. */
  readonly digest: Digest;
}

const signed = {
  epoch: countSchema,
  shard: countSchema,
  term: countSchema,
  signer: countSchema,
  signature: bytesSchema,
};
const itemSchema = z.discriminatedUnion('type', [
  // "I have stored this batch." The primary's signature keeps one party from faking an equivocation.
  z.object({
    type: z.literal('fragment'),
    ...signed,
    seq: countSchema,
    digest: digestSchema,
    primarySignature: bytesSchema,
  }),
  // "This term's primary should go."
  z.object({ type: z.literal('complaint'), ...signed }),
]);

/** What the engine orders in place of transactions. */
export type Item = z.output<typeof itemSchema>;
export type Fragment = Extract<Item, { type: 'fragment' }>;

export function encodeItem(item: Item): Uint8Array {
  return encode(item);
}

/** Null if it is malformed. The item shares no memory with the input. */
export function decodeItem(bytes: Uint8Array): Item | null {
  try {
    return decode(Buffer.from(bytes.subarray(0, MAX_ITEM_BYTES + 1)), itemSchema, MAX_ITEM_BYTES);
  } catch {
    return null;
  }
}

export function shardOf(id: TxId, shards: number): number {
  return ((id.charCodeAt(0) << 16) | (id.charCodeAt(1) << 8) | id.charCodeAt(2)) % shards;
}

export function primaryOf({ shard, term }: Omit<Slot, 'seq'>, epoch: Epoch): number {
  return (shard + term) % epoch.validators.size;
}

export function batchStatement({ shard, term, seq, digest }: BatchId): Statement {
  return statement('host/batch', seq, term, digest, [shard]);
}

export function complaintStatement({ shard, term }: Omit<Slot, 'seq'>): Statement {
  return statement('host/complaint', 0, term, null, [shard]);
}

export function isSignedByPrimary(id: BatchId, signature: Uint8Array, epoch: Epoch): boolean {
  return epoch.verifyVote({ ...batchStatement(id), signer: primaryOf(id, epoch), signature });
}

/** Checks the signer's own signature only. */
export function isSigned(item: Item, epoch: Epoch): boolean {
  const signedStatement = item.type === 'fragment' ? batchStatement(item) : complaintStatement(item);
  const vote: Vote = { ...signedStatement, signer: item.signer, signature: item.signature };
  return item.epoch === epoch.number && epoch.verifyVote(vote);
}
