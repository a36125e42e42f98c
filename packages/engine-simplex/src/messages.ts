import {
  type Block,
  blockSchema,
  type Certificate,
  certificateSchema,
  countSchema,
  type MessageInfo,
  type Outbox,
  type Statement,
  type Vote,
  voteSchema,
} from '@consensus-engines/core';
import { z } from 'zod';

const VOTE_KINDS = ['vote', 'empty-vote', 'finalize'] as const;
export type VoteKind = (typeof VOTE_KINDS)[number];

/** What a quorum of each kind of vote is called. */
const CERTIFICATE_NAMES = {
  vote: 'notarization',
  'empty-vote': 'empty-notarization',
  finalize: 'finalization',
} as const;

export const KINDS = ['proposal', ...VOTE_KINDS, ...Object.values(CERTIFICATE_NAMES), 'request'];

export interface Proposal {
  readonly type: 'proposal';
  readonly block: Block;
  /** The leader's vote for the block, which doubles as its signature on the proposal. */
  readonly vote: Vote<VoteKind>;
}

/** Asks for the certificates of these rounds, both included. */
export interface Request {
  readonly type: 'request';
  readonly fromRound: number;
  readonly toRound: number;
}

/** The log holds our own votes and all certificates, just as they are sent. */
export type LogRecord =
  | { readonly type: 'vote'; readonly vote: Vote<VoteKind> }
  | { readonly type: 'certificate'; readonly certificate: Certificate<VoteKind> };

export type Message = Proposal | LogRecord | Request;
export type Out = Outbox<Message, LogRecord>;

const vote = voteSchema(...VOTE_KINDS);
const recordSchemas = [
  z.object({ type: z.literal('vote'), vote }),
  z.object({ type: z.literal('certificate'), certificate: certificateSchema(...VOTE_KINDS) }),
] as const;

export const recordSchema: z.ZodType<LogRecord> = z.discriminatedUnion('type', recordSchemas);

export const messageSchema: z.ZodType<Message> = z.discriminatedUnion('type', [
  ...recordSchemas,
  z.object({ type: z.literal('proposal'), block: blockSchema, vote }),
  z.object({ type: z.literal('request'), fromRound: countSchema, toRound: countSchema }),
]);

/** An empty vote names no block. The others name one, by digest and height. */
export function isWellFormed({ kind, height, round, digest, detail }: Statement<VoteKind>): boolean {
  const namesItsSubject = kind === 'empty-vote' ? digest === null && height === 0 : digest !== null;
  return namesItsSubject && round > 0 && detail.length === 0;
}

export function describe(message: Message): MessageInfo {
  switch (message.type) {
    case 'proposal': {
      const { block, vote } = message;
      return { kind: 'proposal', height: block.height, round: vote.round, proposes: block.digest };
    }
    case 'vote': {
      const { kind, height, round } = message.vote;
      return { kind, height, round, changesRound: kind === 'empty-vote' };
    }
    case 'certificate': {
      const { kind, height, round } = message.certificate;
      return { kind: CERTIFICATE_NAMES[kind], height, round, changesRound: kind === 'empty-vote' };
    }
    case 'request':
      return { kind: 'request', height: 0, round: message.toRound + 1 };
  }
}
