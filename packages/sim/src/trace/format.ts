/** A trace is JSON lines. Each start of a node writes an `open` line, each epoch an `epoch` line, and each event a `step`. */
import {
  Block,
  blockSchema,
  countSchema,
  digestSchema,
  type EngineDefinition,
  type EngineEvent,
  Header,
  headerSchema,
  voteSchema,
} from '@consensus-engines/core';
import { epochConfigSchema, finalityProofSchema } from '@consensus-engines/core/internal';
import { sha256Hex } from '@consensus-engines/crypto';
import { z } from 'zod';

export const TRACE_VERSION = 1;
const FINGERPRINT_DIGITS = 16;

export const lineSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('open'),
    version: z.literal(TRACE_VERSION),
    node: countSchema,
    chainId: z.string(),
    scheme: z.string(),
    baseTimeoutMs: z.number(),
    idleIntervalMs: z.number(),
    maxBlockBytes: countSchema,
  }),
  z.object({
    type: z.literal('epoch'),
    node: countSchema,
    config: epochConfigSchema,
    anchor: headerSchema,
    self: countSchema,
  }),
  z.object({
    type: z.literal('step'),
    node: countSchema,
    event: z.unknown(),
    /** Stands in for the private key. */
    signed: z.array(voteSchema()),
    effects: z.array(z.unknown()),
  }),
]);

export type TraceLine<Type = string> = Extract<z.output<typeof lineSchema>, { type: Type }>;

export function eventSchemaOf({
  message,
  record,
}: EngineDefinition): z.ZodType<EngineEvent<unknown, unknown>> {
  const event = <Type extends string, Shape extends z.ZodRawShape>(
    type: Type,
    shape: Shape,
  ): z.ZodObject<{ type: z.ZodLiteral<Type>; nowMs: z.ZodNumber; wallMs: z.ZodNumber } & Shape> =>
    z.object({ type: z.literal(type), nowMs: z.number(), wallMs: z.number(), ...shape });
  return z.discriminatedUnion('type', [
    event('start', {
      tip: headerSchema,
      proof: finalityProofSchema.nullable(),
      records: z.array(record),
      blocks: z.array(blockSchema),
    }),
    event('message', { from: countSchema, message }),
    event('timer', { name: z.string() }),
    event('built', { block: blockSchema }),
    event('verified', { digest: digestSchema, verdict: z.enum(['valid', 'fatal', 'temporal']) }),
    event('fetched', { block: blockSchema }),
    event('decided', { tip: headerSchema, proof: finalityProofSchema }),
    event('transactions', { count: countSchema, bytes: countSchema, oldest: z.array(z.string()) }),
  ]);
}

/** Effects are only compared, so blocks and bytes go by their hashes. Keys are sorted, as parsing may reorder them. */
export function abridge(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Block || value instanceof Header) return value.digest;
  if (value instanceof Uint8Array)
    return value.length === 0 ? '' : sha256Hex(value).slice(0, FINGERPRINT_DIGITS);
  if (Array.isArray(value)) return value.map(abridge);
  const fields = value as Record<string, unknown>;
  return Object.fromEntries(
    Object.keys(fields)
      .sort()
      .map((key) => [key, abridge(fields[key])]),
  );
}
