/** What a validator writes to its log. */
import { countSchema, type Vote } from '@consensus-engines/core';
import { z } from 'zod';
import {
  type ChangeView,
  changeViewSchema,
  type ChangeViewVote,
  changeViewVoteSchema,
  type Justification,
  justificationSchema,
  onePerValidator,
  preparationSchema,
  type Prepared,
  preparedSchema,
} from './messages.js';

/** What is on disk before the message that depends on it leaves. Each lasts until its height is decided. */
export type LogRecord = { readonly height: number } & (
  | { readonly type: 'entered'; readonly view: number; readonly openedBy: readonly ChangeViewVote[] }
  | {
      readonly type: 'prepared';
      readonly request: Vote<'preparation'>;
      readonly justification: Justification | null;
    }
  | { readonly type: 'committed'; readonly certificate: Prepared }
  | { readonly type: 'asked'; readonly changeView: ChangeView }
);

export const recordSchema: z.ZodType<LogRecord> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('entered'),
    height: countSchema,
    view: countSchema,
    openedBy: onePerValidator(changeViewVoteSchema),
  }),
  z.object({
    type: z.literal('prepared'),
    height: countSchema,
    request: preparationSchema,
    justification: justificationSchema,
  }),
  z.object({ type: z.literal('committed'), height: countSchema, certificate: preparedSchema }),
  z.object({ type: z.literal('asked'), height: countSchema, changeView: changeViewSchema }),
]);
