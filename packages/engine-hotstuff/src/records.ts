/** What a validator writes to its log. */
import { countSchema, type Digest, digestSchema, type Vote, voteSchema } from '@consensus-engines/core';
import { z } from 'zod';
import { type QC, qcSchema, type TC, tcSchema } from './messages.js';

/** The block that a node will not abandon without seeing a later QC. */
export interface Lock {
  readonly view: number;
  readonly digest: Digest;
}

/** All that must outlive a crash. It is logged whole, before anything that we signed leaves. */
export interface LogRecord {
  /** We vote in no view up to this one, as we have voted or timed out there. */
  lastVoted: number;
  lock: Lock;
  highQC: QC;
  /** Null unless it is higher than `highQC`. */
  highTC: TC | null;
  /** The last that we signed of each kind, to send again. */
  proposal: Vote<'proposal'> | null;
  vote: Vote<'vote'> | null;
  timeout: Vote<'timeout'> | null;
}

export const recordSchema: z.ZodType<LogRecord> = z.object({
  lastVoted: countSchema,
  lock: z.object({ view: countSchema, digest: digestSchema }),
  highQC: qcSchema,
  highTC: tcSchema.nullable(),
  proposal: voteSchema('proposal').nullable(),
  vote: voteSchema('vote').nullable(),
  timeout: voteSchema('timeout').nullable(),
});
