import { z } from 'zod';
import { type Header, headerSchema } from './block.js';
import { countSchema } from './bytes.js';
import type { Epoch } from './epoch.js';
import {
  type Certificate,
  certificateSchema,
  sameStatement,
  type Statement,
  type Vote,
  voteSchema,
} from './vote.js';

const MAX_EVIDENCE_PARTS = 4;

/** A place for one signature. Signing two different statements for one slot is equivocation. */
export interface Slot {
  /** The retention index: the round where rounds outlast heights, else the height. */
  readonly index: number;
  /** Tells apart the slots of one index, such as `prevote/3`. */
  readonly name: string;
}

/** A self-contained proof that one validator broke the protocol. */
export interface Evidence {
  /** `equivocation`, or a kind of the engine's own. */
  readonly kind: string;
  readonly offender: number;
  readonly votes: readonly Vote[];
  readonly certificates: readonly Certificate[];
  readonly headers: readonly Header[];
}

export const evidenceSchema: z.ZodType<Evidence> = z.object({
  kind: z.string().regex(/^[a-z0-9-]{1,40}$/),
  offender: countSchema,
  votes: z.array(voteSchema()).max(MAX_EVIDENCE_PARTS),
  certificates: z.array(certificateSchema()).max(MAX_EVIDENCE_PARTS),
  headers: z.array(headerSchema).max(MAX_EVIDENCE_PARTS),
});

/** Evidence that consists of votes by one signer. */
export function evidenceFrom(kind: string, first: Vote, ...others: Vote[]): Evidence {
  return { kind, offender: first.signer, votes: [first, ...others], certificates: [], headers: [] };
}

/** Whether the offender signed each of the evidence's votes, and there are exactly `count`. */
export function offenderSigned(evidence: Evidence, count: number, epoch: Epoch): boolean {
  const { votes, offender } = evidence;
  return votes.length === count && votes.every((vote) => vote.signer === offender && epoch.verifyVote(vote));
}

/** Whether the evidence shows two different statements signed for one slot. */
export function provesEquivocation(
  evidence: Evidence,
  epoch: Epoch,
  slotOf: (signed: Statement) => Slot | null,
): boolean {
  const [first, second] = evidence.votes;
  if (evidence.kind !== 'equivocation' || !first || !second || sameStatement(first, second)) return false;
  const [a, b] = [slotOf(first), slotOf(second)];
  return (
    a !== null && b !== null && a.index === b.index && a.name === b.name && offenderSigned(evidence, 2, epoch)
  );
}
