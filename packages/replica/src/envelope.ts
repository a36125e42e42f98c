import {
  blockSchema,
  bytesSchema,
  certificateSchema,
  countSchema,
  digestSchema,
  headerSchema,
  MAX_PAYLOAD_TRANSACTIONS,
  voteSchema,
} from '@consensus-engines/core';
import { finalityProofSchema, payloadSchema } from '@consensus-engines/core/internal';
import { batchSchema } from '@consensus-engines/batches/internal';
import { z } from 'zod';

/** Blocks in one answer to a sync request. */
export const MAX_SYNC_BLOCKS = 128;
export const MAX_SYNC_BATCHES = 4096;
/** Checkpoints in one snapshot offer. A joiner asks again for the rest. */
export const MAX_OFFERED_CHECKPOINTS = 32;

export const CHECKPOINT_KIND = 'host/checkpoint';

const certifiedCheckpointSchema = z.object({
  manifest: z.string(),
  certificate: certificateSchema(CHECKPOINT_KIND),
});

/** Everything that replicas say to each other. */
export const envelopeSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('engine'), epoch: countSchema, message: z.unknown() }),
  z.object({
    type: z.literal('transactions'),
    executed: countSchema,
    overdue: z.boolean(),
    payload: payloadSchema,
  }),

  z.object({ type: z.literal('fetch-block'), digest: digestSchema }),
  z.object({ type: z.literal('fetched-block'), block: blockSchema }),
  z.object({
    type: z.literal('fetch-transactions'),
    digest: digestSchema,
    indexes: z.array(countSchema).max(MAX_PAYLOAD_TRANSACTIONS),
  }),
  z.object({ type: z.literal('fetched-transactions'), digest: digestSchema, payload: payloadSchema }),
  z.object({ type: z.literal('fetch-refused'), digest: digestSchema }),

  batchSchema.extend({ type: z.literal('batch') }),
  z.object({ type: z.literal('fetch-batch'), height: countSchema, shard: countSchema, digest: digestSchema }),
  z.object({ type: z.literal('fetched-batch'), payload: payloadSchema }),

  z.object({
    type: z.literal('threshold'),
    height: countSchema,
    shares: z.array(bytesSchema).max(1024),
    signature: bytesSchema.nullable(),
    wantsReply: z.boolean(),
  }),

  z.object({ type: z.literal('sync-request'), from: countSchema, wait: z.boolean() }),
  z.object({
    type: z.literal('sync-response'),
    status: z.enum(['ok', 'not-found', 'pruned', 'busy']),
    height: countSchema,
    blocks: z.array(z.object({ block: blockSchema, proof: finalityProofSchema })).max(MAX_SYNC_BLOCKS),
    /** Batches that these blocks order, as many as fit. The rest are fetched singly. */
    batches: z.array(payloadSchema).max(MAX_SYNC_BATCHES).default([]),
  }),

  z.object({
    type: z.literal('checkpoint'),
    height: countSchema,
    vote: voteSchema(CHECKPOINT_KIND).nullable(),
    certificate: certificateSchema(CHECKPOINT_KIND).nullable(),
    wantsReply: z.boolean(),
  }),
  z.object({
    type: z.literal('snapshot-request'),
    epoch: countSchema,
    above: countSchema,
    through: countSchema.nullable(),
  }),
  z.object({
    type: z.literal('snapshot-offer'),
    checkpoints: z.array(certifiedCheckpointSchema).max(MAX_OFFERED_CHECKPOINTS),
    /** The block of the last checkpoint, if that one has a snapshot. */
    tip: z.object({ header: headerSchema, proof: finalityProofSchema }).nullable(),
  }),
  z.object({ type: z.literal('chunk-request'), height: countSchema, index: countSchema }),
  z.object({
    type: z.literal('chunk'),
    height: countSchema,
    index: countSchema,
    bytes: bytesSchema.nullable(),
  }),
]);

/** As received. */
export type Envelope<Type = string> = Extract<z.output<typeof envelopeSchema>, { type: Type }>;

/** As sent: a payload travels as its bytes. */
export type Outgoing<E = Envelope> = E extends { payload: unknown }
  ? Omit<E, 'payload'> & { payload: Uint8Array }
  : E extends { batches: unknown }
    ? Omit<E, 'batches'> & { batches?: readonly Uint8Array[] }
    : E;

export type CertifiedCheckpoint = z.output<typeof certifiedCheckpointSchema>;
