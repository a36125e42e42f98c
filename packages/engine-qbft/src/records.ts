/** What a validator writes to its log. */
import type { Certificate, Vote } from '@consensus-engines/core';
import { z } from 'zod';
import {
  type Justification,
  justificationSchema,
  prepareCertificateSchema,
  proposalVoteSchema,
  roundChangeVoteSchema,
} from './messages.js';

/** Its Prepare and Commit follow from these, so they can be signed again. */
export type LogRecord =
  | { readonly type: 'accepted'; readonly vote: Vote<'proposal'>; readonly justification: Justification }
  | { readonly type: 'prepared'; readonly certificate: Certificate<'prepare'> }
  | { readonly type: 'round-change'; readonly vote: Vote<'round-change'> };

export const recordSchema: z.ZodType<LogRecord> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('accepted'), vote: proposalVoteSchema, justification: justificationSchema }),
  z.object({ type: z.literal('prepared'), certificate: prepareCertificateSchema }),
  z.object({ type: z.literal('round-change'), vote: roundChangeVoteSchema }),
]);
