/** What a validator writes to its log. */
import { type Certificate, countSchema, type Vote } from '@consensus-engines/core';
import { z } from 'zod';
import {
  type Complaint,
  complaintsSchema,
  type Lock,
  lockSchema,
  type NewView,
  openingSchema,
  proposalSchema,
} from './messages.js';

/** The first two last until their height is decided. The last two replace each other, and outlive heights. */
export type LogRecord =
  | { readonly type: 'prepared'; readonly proposal: Vote<'pre-prepare'> }
  | { readonly type: 'locked'; readonly lock: Lock }
  | { readonly type: 'left'; readonly view: number; readonly complaints: readonly Complaint[] }
  | { readonly type: 'activated'; readonly opening: NewView | Certificate };

export const recordSchema: z.ZodType<LogRecord> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('prepared'), proposal: proposalSchema }),
  z.object({ type: z.literal('locked'), lock: lockSchema }),
  z.object({ type: z.literal('left'), view: countSchema, complaints: complaintsSchema }),
  z.object({ type: z.literal('activated'), opening: openingSchema }),
]);
