import {
  type Block,
  blockSchema,
  type Certificate,
  certificateSchema,
  countSchema,
  type Digest,
  MAX_VALIDATORS,
  type MessageInfo,
  type Statement,
  type Vote,
  voteSchema,
} from '@consensus-engines/core';
import { z } from 'zod';

/** A quorum of votes for one block. Its `round` is the block's view. */
export type QC = Certificate<'vote'> & { readonly digest: Digest };

/** A quorum of timeouts for one view. */
export interface TC {
  readonly view: number;
  /** One aggregate for each QC view that the signers reported. No signer is in two. */
  readonly reports: readonly Certificate<'timeout'>[];
  /** At least as high as every report. */
  readonly qc: QC;
}

/** What brings its reader to the sender's view: the highest QC, and the highest TC if that is higher. */
export interface SyncInfo {
  readonly qc: QC;
  readonly tc: TC | null;
}

export interface Proposal {
  readonly type: 'proposal';
  readonly block: Block;
  /** The leader's signature on height, view and digest. Its one detail is the route. */
  readonly signed: Vote<'proposal'>;
  /** For the previous view, exactly when the block's QC is older than that. */
  readonly tc: TC | null;
}

export interface Timeout extends SyncInfo {
  readonly type: 'timeout';
  /** Signs the view. Its one detail is the view of the signer's highest QC. */
  readonly signed: Vote<'timeout'>;
}

export type Message =
  | Proposal
  | { readonly type: 'vote'; readonly signed: Vote<'vote'> }
  /** Kauri: votes from the sender's subtree. */
  | { readonly type: 'aggregate'; readonly votes: Certificate<'vote'> }
  | Timeout
  | ({ readonly type: 'sync-info' } & SyncInfo);

/** The route on which the leader talks to everyone itself. Any other number names a Kauri tree. */
export const STAR = 0;

export const KINDS: readonly Message['type'][] = ['proposal', 'vote', 'aggregate', 'timeout', 'sync-info'];

export function isQC(certificate: Certificate): certificate is QC {
  return certificate.kind === 'vote' && certificate.digest !== null;
}

export const qcSchema = certificateSchema('vote').refine(isQC, 'a QC names a block') as z.ZodType<QC>;

export const tcSchema: z.ZodType<TC> = z.object({
  view: countSchema,
  reports: z.array(certificateSchema('timeout')).max(MAX_VALIDATORS),
  qc: qcSchema,
});

const syncInfoShape = { qc: qcSchema, tc: tcSchema.nullable() };

export const messageSchema: z.ZodType<Message> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('proposal'),
    block: blockSchema,
    signed: voteSchema('proposal'),
    tc: tcSchema.nullable(),
  }),
  z.object({ type: z.literal('vote'), signed: voteSchema('vote') }),
  z.object({ type: z.literal('aggregate'), votes: certificateSchema('vote') }),
  z.object({ type: z.literal('timeout'), signed: voteSchema('timeout'), ...syncInfoShape }),
  z.object({ type: z.literal('sync-info'), ...syncInfoShape }),
]);

/** The view of the QC that a timeout, or an aggregate of timeouts, reports. */
export function reportedView(timeout: Statement): number {
  return timeout.detail[0] ?? 0;
}

export function highestReport(tc: TC): number {
  return Math.max(...tc.reports.map(reportedView));
}

export function routeOf(proposal: Vote<'proposal'>): number {
  return proposal.detail[0] ?? STAR;
}

/** The view that these certificates open. */
export function viewAfter(qc: QC, tc: TC | null): number {
  return Math.max(qc.round, tc?.view ?? 0) + 1;
}

export function describe(message: Message): MessageInfo {
  const kind = message.type;
  switch (message.type) {
    case 'proposal':
      return {
        kind,
        height: message.block.height,
        round: message.signed.round,
        proposes: message.block.digest,
      };
    case 'vote':
      return { kind, height: message.signed.height, round: message.signed.round };
    case 'aggregate':
      return { kind, height: message.votes.height, round: message.votes.round };
    case 'timeout':
      return { kind, height: 0, round: message.signed.round, changesRound: true };
    case 'sync-info':
      return { kind, height: 0, round: viewAfter(message.qc, message.tc), changesRound: message.tc !== null };
  }
}
