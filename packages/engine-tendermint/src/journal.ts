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

/** What a height writes to the log. The blocks that these name are kept beside them. */
export type JournalRecord =
  | { readonly kind: 'proposed'; readonly vote: Vote<'proposal'>; readonly polka: Polka | null }
  | { readonly kind: 'voted'; readonly vote: Vote<VoteKind> }
  | { readonly kind: 'valid'; readonly polka: Polka }
  | RoundProof;

export const recordSchema: z.ZodType<JournalRecord> = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('proposed'), vote: proposalVoteSchema, polka: polkaSchema.nullable() }),
  z.object({ kind: z.literal('voted'), vote: stepVoteSchema }),
  z.object({ kind: z.literal('valid'), polka: polkaSchema }),
  roundProofSchema,
]);

export function heightOf(record: JournalRecord): number {
  if (record.kind === 'round-proof') return record.height;
  return record.kind === 'valid' ? record.polka.height : record.vote.height;
}
