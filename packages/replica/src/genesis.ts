import {
  Block,
  ConsensusError,
  countSchema,
  type EpochConfig,
  type Header,
  MAX_VALIDATORS,
  NO_BYTES,
  Payload,
} from '@consensus-engines/core';
import { memberSchema, TX_PREFIX_BYTES } from '@consensus-engines/core/internal';
import { sha256Hex } from '@consensus-engines/crypto';
import { z } from 'zod';
import { canonicalJson } from './canonical-json.js';

export const GENESIS_VERSION = 1;
const MIB = 1024 * 1024;

const hexSchema = z.string().regex(/^([0-9a-f]{2})+$/, 'expected lower-case hex');

const parametersSchema = z.strictObject({
  /** The payload of one block, length prefixes included. The default fits the largest transaction. */
  maxBlockBytes: z
    .int()
    .min(1024)
    .max(64 * MIB)
    .default(MIB + 4096),
  /** Lowered to what a block can hold. */
  maxTransactionBytes: z
    .int()
    .min(1)
    .max(16 * MIB)
    .default(MIB),
  baseTimeoutMs: z.number().min(1).max(3_600_000).default(1000),
  idleIntervalMs: z.number().min(0).max(3_600_000).default(1000),
  /** How far a block's time may be ahead of a validator's clock. */
  maxClockDriftMs: countSchema.default(10_000),
  /** A transaction is skipped if it repeats one of at least this many before it. */
  duplicateWindow: z.int().min(1).max(4_000_000).default(131_072),
  /** Blocks from one checkpoint to the next. */
  checkpointInterval: countSchema.pipe(z.number().min(1)).default(1000),
});

/** The JSON that every node of a chain starts from. Keys that have a default may be left out. */
export const genesisSchema = z.strictObject({
  version: z.literal(GENESIS_VERSION).default(GENESIS_VERSION),
  chainId: z.string().min(1).max(100),
  timeMs: countSchema,
  scheme: z.string().default('ed25519'),
  engine: z.string().max(200),
  options: z.record(z.string(), z.json()).default({}),
  /** The engines that the chain may switch to, besides the first. */
  permittedEngines: z.array(z.string().max(200)).max(100).default([]),
  members: z
    .array(memberSchema)
    .min(1)
    .max(2 * MAX_VALIDATORS),
  /** The Ed25519 key that signs an operator's changes. Null leaves changes to the application. */
  adminKey: hexSchema.length(64).nullable().default(null),
  parameters: parametersSchema.prefault({}),
  /** Null carries transactions inside blocks. Otherwise they travel in batches, which blocks only order. */
  batches: z
    .strictObject({
      /** Null is one per validator. */
      shards: z.int().min(1).max(MAX_VALIDATORS).nullable().default(null),
      maxBatchBytes: z
        .int()
        .min(1024)
        .max(16 * MIB)
        .default(256 * 1024),
    })
    .nullable()
    .default(null),
  /** The public part of dealt BLS shares: one per unit of weight, in the validators' order. */
  threshold: z
    .strictObject({ threshold: countSchema, groupKey: hexSchema, shareKeys: z.array(hexSchema).max(4096) })
    .nullable()
    .default(null),
  /** Handed to the application's `initChain`. */
  appState: z.json().default(null),
});

export type Genesis = z.output<typeof genesisSchema>;
export type GenesisInput = z.input<typeof genesisSchema>;
export type ChainParameters = Genesis['parameters'];

/** Fills in the defaults. */
export function createGenesis(input: GenesisInput): Genesis {
  const result = genesisSchema.safeParse(input);
  if (result.success) return result.data;
  throw new ConsensusError('INVALID_GENESIS', `The genesis is not valid:\n${z.prettifyError(result.error)}`);
}

export function firstEpoch({ engine, options, members }: Genesis): EpochConfig {
  return { number: 0, engine, options, members };
}

/** Height 0. Its parent is the hash of the genesis, so every block commits to that. */
export function genesisHeader(genesis: Genesis): Header {
  const parent = sha256Hex(Buffer.from(canonicalJson(genesis)));
  const fields = { epoch: 0, height: 0, parent, timeMs: genesis.timeMs, builder: 0 };
  return Block.create({ ...fields, metadata: NO_BYTES, extension: NO_BYTES }, Payload.of([])).header;
}

export function maxTransactionBytes({ parameters }: Genesis): number {
  return Math.min(parameters.maxTransactionBytes, parameters.maxBlockBytes - TX_PREFIX_BYTES);
}

/** The largest packet: two blocks, as a view change may carry, and room for certificates and headers. */
export function maxPacketBytes({ parameters, batches }: Genesis): number {
  return 2 * Math.max(parameters.maxBlockBytes, batches?.maxBatchBytes ?? 0) + 4 * MIB;
}
