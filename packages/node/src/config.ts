import { digestSchema } from '@consensus-engines/core';
import { durationField, sizeField } from '@consensus-engines/formats/internal';
import { z } from 'zod';
import { parseAddress, parsePeer } from './address.js';

export const CONFIG_VERSION = 1;

const addressField = z
  .string()
  .refine((text) => parseAddress(text) !== null, 'Expected host:port, such as 127.0.0.1:26657.');
const peerField = z
  .string()
  .refine((text) => parsePeer(text) !== null, 'Expected KEY@host:port, where KEY is 64 hex digits.');
const positive = z.int().min(1);

/** One node's own settings. Nodes of a chain may differ in all of them. */
export const configSchema = z.strictObject({
  version: z.literal(CONFIG_VERSION).default(CONFIG_VERSION),
  moniker: z.string().min(1).max(64).default('node'),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  p2p: z
    .strictObject({
      /** Null only dials out. */
      listen: addressField.nullable().default('127.0.0.1:26656'),
      /** Nodes to admit and sync from besides the epoch's members. An address here replaces the member's. */
      peers: z.array(peerField).max(1000).default([]),
    })
    .prefault({}),
  rpc: z
    .strictObject({
      /** Null serves no clients. */
      listen: addressField.nullable().default('127.0.0.1:26657'),
      maxConnections: positive.default(900),
      maxRequestSize: sizeField.prefault('2MiB'),
      maxBatch: positive.default(100),
      commitTimeout: durationField.prefault('10s'),
      maxCommitWaits: positive.default(10_000),
      maxSubscribers: positive.default(100),
      maxQueriesPerSubscriber: positive.default(5),
      maxQueryLength: positive.default(512),
      /** Answers and events that a WebSocket client may leave unread. */
      maxUnreadSize: sizeField.prefault('32MiB'),
    })
    .prefault({}),
  mempool: z
    .strictObject({ maxSize: sizeField.optional(), maxTransactions: positive.optional() })
    .prefault({}),
  txIndex: z.boolean().default(true),
  /** Null keeps every block. */
  retainBlocks: positive.nullable().default(null),
  joinBySnapshot: z.boolean().default(false),
  trustedCheckpoint: z.strictObject({ height: positive, digest: digestSchema }).nullable().default(null),
});

/** With defaults filled in, sizes in bytes and durations in milliseconds. */
export type NodeConfig = z.output<typeof configSchema>;
/** As written in `config/config.json`. */
export type NodeConfigInput = z.input<typeof configSchema>;
