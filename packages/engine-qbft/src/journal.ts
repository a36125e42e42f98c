import {
  type Block,
  type Certificate,
  type Digest,
  invariant,
  type Started,
  type Vote,
} from '@consensus-engines/core';
import { z } from 'zod';
import {
  type Justification,
  justificationSchema,
  prepareCertificateSchema,
  type Prepared,
  type Proposal,
  proposalVoteSchema,
  type RoundChange,
  roundChangeVoteSchema,
} from './messages.js';

/** What an instance writes to the log. Its Prepare and Commit follow from these, so they can be signed again. */
export type JournalRecord =
  | { readonly kind: 'accepted'; readonly vote: Vote<'proposal'>; readonly justification: Justification }
  | { readonly kind: 'prepared'; readonly certificate: Certificate<'prepare'> }
  | { readonly kind: 'round-change'; readonly vote: Vote<'round-change'> };

export const recordSchema: z.ZodType<JournalRecord> = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('accepted'), vote: proposalVoteSchema, justification: justificationSchema }),
  z.object({ kind: z.literal('prepared'), certificate: prepareCertificateSchema }),
  z.object({ kind: z.literal('round-change'), vote: roundChangeVoteSchema }),
]);

/** The latest of each kind of record, whole again. */
export interface Recovered {
  proposal: Proposal | null;
  prepared: Prepared | null;
  roundChange: RoundChange | null;
}

export function recover({ tip, records, blocks }: Started<JournalRecord>): Recovered {
  const kept = (digest: Digest | null): Block => {
    const block = blocks.find((candidate) => candidate.digest === digest);
    invariant(block !== undefined, 'a block is kept before a record names it');
    return block;
  };
  const latest: Recovered = { proposal: null, prepared: null, roundChange: null };
  for (const record of records) {
    const { height, digest } = record.kind === 'prepared' ? record.certificate : record.vote;
    if (height !== tip.height + 1) continue;
    if (record.kind === 'accepted') latest.proposal = { ...record, kind: 'proposal', block: kept(digest) };
    else if (record.kind === 'prepared')
      latest.prepared = { block: kept(digest), certificate: record.certificate };
    else latest.roundChange = { ...record, prepared: latest.prepared };
  }
  return latest;
}
