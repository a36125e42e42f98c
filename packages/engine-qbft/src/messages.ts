import {
  type Block,
  blockSchema,
  type Certificate,
  certificateSchema,
  MAX_VALIDATORS,
  type MessageInfo,
  type Statement,
  type Vote,
  voteSchema,
} from '@consensus-engines/core';
import { z } from 'zod';

/** Below round 0, which is a round like any other to have prepared in. */
export const NEVER_PREPARED = -1;

/** A block, and a quorum's Prepares for it in one round. */
export interface Prepared {
  readonly block: Block;
  readonly certificate: Certificate<'prepare'>;
}

/** Shows which block a round after the first may hold. It is attached, outside the leader's signature. */
export interface Justification {
  /** A quorum's RoundChanges for the round, without their own attachments. */
  readonly roundChanges: readonly Vote<'round-change'>[];
  /** Backs the highest prepared round that they claim. Null if they claim none. */
  readonly certificate: Certificate<'prepare'> | null;
}

export interface Proposal {
  readonly type: 'proposal';
  readonly vote: Vote<'proposal'>;
  readonly block: Block;
  readonly justification: Justification;
}

export interface RoundChange {
  readonly type: 'round-change';
  /** Signs the prepared digest with the prepared round as its detail, or neither. */
  readonly vote: Vote<'round-change'>;
  /** Backs that claim, outside the signature. Only the round's leader, who may have to propose it, gets the block. */
  readonly prepared: { readonly block: Block | null; readonly certificate: Certificate<'prepare'> } | null;
}

/** It holds no block: every peer may answer, and a laggard mostly has the block already. Block sync brings it if not. */
export interface Decided {
  readonly type: 'decided';
  readonly certificate: Certificate<'commit'>;
}

export type Phase = 'prepare' | 'commit';
export type Message =
  Proposal | { readonly type: 'vote'; readonly vote: Vote<Phase> } | RoundChange | Decided;

export const KINDS = ['proposal', 'prepare', 'commit', 'round-change', 'decided'];

export function preparedRoundOf(roundChange: Statement): number {
  return roundChange.detail[0] ?? NEVER_PREPARED;
}

const namesBlock = ({ digest, detail }: Statement): boolean => digest !== null && detail.length === 0;
const ONLY_A_BLOCK = 'it must name a block and nothing else';

export const proposalVoteSchema = voteSchema('proposal').refine(namesBlock, ONLY_A_BLOCK);
export const roundChangeVoteSchema = voteSchema('round-change');
export const prepareCertificateSchema = certificateSchema('prepare').refine(namesBlock, ONLY_A_BLOCK);
export const justificationSchema: z.ZodType<Justification> = z.object({
  roundChanges: z.array(roundChangeVoteSchema).max(MAX_VALIDATORS),
  certificate: prepareCertificateSchema.nullable(),
});

export const messageSchema: z.ZodType<Message> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('proposal'),
    vote: proposalVoteSchema,
    block: blockSchema,
    justification: justificationSchema,
  }),
  z.object({
    type: z.literal('vote'),
    vote: voteSchema<Phase>('prepare', 'commit').refine(namesBlock, ONLY_A_BLOCK),
  }),
  z.object({
    type: z.literal('round-change'),
    vote: roundChangeVoteSchema,
    prepared: z.object({ block: blockSchema.nullable(), certificate: prepareCertificateSchema }).nullable(),
  }),
  z.object({
    type: z.literal('decided'),
    certificate: certificateSchema('commit').refine(namesBlock, ONLY_A_BLOCK),
  }),
]);

export function describe(message: Message): MessageInfo {
  if (message.type === 'decided') {
    return { kind: 'decided', height: message.certificate.height, round: message.certificate.round };
  }
  const { kind, height, round } = message.vote;
  if (message.type === 'proposal') return { kind, height, round, proposes: message.block.digest };
  return { kind, height, round, changesRound: kind === 'round-change' };
}
