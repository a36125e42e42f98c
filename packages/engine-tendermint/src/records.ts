/** What a validator writes to its log. */
import type { Vote } from '@consensus-engines/core';
import { z } from 'zod';
import {
  type Polka,
  polkaSchema,
  proposalVoteSchema,
  type RoundProof,
  roundProofSchema,
  stepVoteSchema,
  type VoteKind,
} from './messages.js';

/** The blocks that these name are kept beside them. */
export type LogRecord =
  | { readonly type: 'proposed'; readonly vote: Vote<'proposal'>; readonly polka: Polka | null }
  | { readonly type: 'voted'; readonly vote: Vote<VoteKind> }
  | { readonly type: 'valid'; readonly polka: Polka }
  | RoundProof;

export const recordSchema: z.ZodType<LogRecord> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('proposed'), vote: proposalVoteSchema, polka: polkaSchema.nullable() }),
  z.object({ type: z.literal('voted'), vote: stepVoteSchema }),
  z.object({ type: z.literal('valid'), polka: polkaSchema }),
  roundProofSchema,
]);

export function heightOf(record: LogRecord): number {
  if (record.type === 'round-proof') return record.height;
  return record.type === 'valid' ? record.polka.height : record.vote.height;
}
