import {
  type AppEvent,
  type Block,
  blockSchema,
  bytesSchema,
  countSchema,
  decode,
  type EpochChange,
  type EpochConfig,
  type FinalityProof,
  type Misbehaviour,
  Payload,
  type TxResult,
} from '@consensus-engines/core';
import { epochConfigSchema, finalityProofSchema, payloadSchema } from '@consensus-engines/core/internal';
import { z } from 'zod';
import { epochChangeSchema } from './epoch-change.js';
import { encodeWithBlock } from './parts.js';

const STORED_BLOCK_VERSION = 1;

/** What came of an operator's change, evidence or a no-op. */
export interface HostResult {
  /** The transaction's SHA-256, in hex. */
  readonly hash: string;
  readonly code: number;
  readonly log: string;
}

/** A final block, and what executing it gave. */
export interface StoredBlock {
  readonly block: Block;
  readonly proof: FinalityProof;
  /** The batches that the block ordered. */
  readonly batches: readonly Payload[];
  /** Positions, in the block and then its batches, that were not delivered: repeats and the host's own. */
  readonly skipped: readonly number[];
  /** By position among the delivered transactions, rising. The others were plain successes. */
  readonly results: readonly (TxResult & { readonly index: number })[];
  readonly hostResults: readonly HostResult[];
  readonly events: readonly AppEvent[];
  readonly evidence: readonly Misbehaviour[];
  /** The state after this block. */
  readonly appHash: Uint8Array;
  /** What the application asked for, so that a replay need not ask it again. */
  readonly appChanges: readonly EpochChange[];
  /** Set on an epoch's last block. */
  readonly nextEpoch: EpochConfig | null;
  readonly thresholdDigest: Uint8Array | null;
}

export interface CommittedBlock extends StoredBlock {
  /** What the application was given. */
  readonly transactions: Payload;
}

/** The transactions that the application was given at a block's height. */
export function deliveredTransactions(stored: Pick<StoredBlock, 'block' | 'batches' | 'skipped'>): Payload {
  const all = Payload.concat([stored.block.payload, ...stored.batches]);
  if (stored.skipped.length === 0) return all;
  const skipped = new Set(stored.skipped);
  return all.select(
    Array.from({ length: all.count }, (_, position) => position).filter((position) => !skipped.has(position)),
  );
}

const eventsSchema = z.array(
  z.object({ type: z.string(), attributes: z.array(z.object({ key: z.string(), value: z.string() })) }),
);

const resultSchema = z.object({
  index: countSchema,
  code: z.number(),
  log: z.string().optional(),
  data: bytesSchema.optional(),
  events: eventsSchema.optional(),
});

const storedBlockSchema: z.ZodType<StoredBlock> = z.object({
  version: z.literal(STORED_BLOCK_VERSION, 'written by a newer release; upgrade to open it'),
  block: blockSchema,
  proof: finalityProofSchema,
  batches: z.array(payloadSchema),
  skipped: z.array(countSchema),
  results: z.array(resultSchema),
  hostResults: z.array(z.object({ hash: z.string(), code: z.number(), log: z.string() })),
  events: eventsSchema,
  evidence: z.array(z.object({ identity: z.string(), epoch: countSchema, kind: z.string() })),
  appHash: bytesSchema,
  appChanges: z.array(epochChangeSchema),
  nextEpoch: epochConfigSchema.nullable(),
  thresholdDigest: bytesSchema.nullable(),
});

/** In parts, to be written one after the other. */
export function encodeStoredBlock(stored: StoredBlock): readonly Uint8Array[] {
  const { block, proof, skipped, results, hostResults, events, evidence, appHash, appChanges } = stored;
  const fields = {
    version: STORED_BLOCK_VERSION,
    proof,
    batches: stored.batches.map((batch) => batch.bytes),
    skipped,
    results,
    hostResults,
    events,
    evidence,
    appHash,
    appChanges,
    nextEpoch: stored.nextEpoch,
    thresholdDigest: stored.thresholdDigest,
  };
  return encodeWithBlock(fields, block);
}

/** Checks the body against the header. Throws `MALFORMED`. */
export function decodeStoredBlock(bytes: Uint8Array): StoredBlock {
  return decode(bytes, storedBlockSchema, Infinity);
}
