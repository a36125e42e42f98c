import {
  type Block,
  blockSchema,
  type Certificate,
  certificateSchema,
  countSchema,
  MAX_VALIDATORS,
  type MessageInfo,
  type Statement,
  type Vote,
  voteSchema,
} from '@consensus-engines/core';
import { z } from 'zod';

/** The paper's −1, for "no round". */
export const NO_ROUND = -1;

export type VoteKind = 'prevote' | 'precommit';

/** A quorum of prevotes for one block in one round. */
export type Polka = Certificate<'prevote'>;
/** A quorum of precommits for one block in one round. They sign the same bytes, so they can be aggregated. */
export type Commit = Certificate<'precommit'>;

export interface Proposal {
  readonly type: 'proposal';
  /** Its one detail is the paper's validRound. */
  readonly vote: Vote<'proposal'>;
  readonly block: Block;
  /** The polka of that valid round, or null for a fresh block. */
  readonly polka: Polka | null;
}

/** Why its sender entered a round: a quorum of the last round's precommits (L47), or later votes or a polka (L55). */
export interface RoundProof {
  readonly type: 'round-proof';
  readonly height: number;
  readonly round: number;
  readonly votes: readonly Vote<VoteKind>[];
  readonly polka: Polka | null;
}

export type Message =
  | Proposal
  | { readonly type: 'vote'; readonly vote: Vote<VoteKind> }
  | { readonly type: 'polka'; readonly certificate: Polka }
  | { readonly type: 'commit'; readonly certificate: Commit }
  | RoundProof
  /** Its sender is stuck here. */
  | { readonly type: 'status'; readonly height: number; readonly round: number };

export const KINDS = ['proposal', 'prevote', 'precommit', 'polka', 'commit', 'round-proof', 'status'];

export function validRoundOf(proposal: Statement): number {
  return proposal.detail[0] ?? NO_ROUND;
}

const namesBlock = ({ digest, detail }: Statement): boolean => digest !== null && detail.length === 0;

export const proposalVoteSchema = voteSchema('proposal').refine(
  ({ detail }) => detail.length === 1,
  'a proposal signs one valid round',
);
export const stepVoteSchema = voteSchema<VoteKind>('prevote', 'precommit').refine(
  ({ detail }) => detail.length === 0,
  'a vote signs no detail',
);
export const polkaSchema = certificateSchema('prevote').refine(namesBlock, 'a polka is for a block');
const commitSchema = certificateSchema('precommit').refine(namesBlock, 'a commit is for a block');

export const roundProofSchema = z.object({
  type: z.literal('round-proof'),
  height: countSchema,
  round: countSchema,
  votes: z.array(stepVoteSchema).max(MAX_VALIDATORS),
  polka: polkaSchema.nullable(),
});

export const messageSchema: z.ZodType<Message> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('proposal'),
    vote: proposalVoteSchema,
    block: blockSchema,
    polka: polkaSchema.nullable(),
  }),
  z.object({ type: z.literal('vote'), vote: stepVoteSchema }),
  z.object({ type: z.literal('polka'), certificate: polkaSchema }),
  z.object({ type: z.literal('commit'), certificate: commitSchema }),
  roundProofSchema,
  z.object({ type: z.literal('status'), height: countSchema, round: countSchema }),
]);

export function describe(message: Message): MessageInfo {
  const kind = message.type;
  switch (message.type) {
    case 'proposal':
      return { kind, height: message.vote.height, round: message.vote.round, proposes: message.block.digest };
    case 'vote': {
      const { vote } = message;
      // Nil votes are how a round is left.
      return { kind: vote.kind, height: vote.height, round: vote.round, changesRound: vote.digest === null };
    }
    case 'polka':
    case 'commit':
      return { kind, height: message.certificate.height, round: message.certificate.round };
    case 'round-proof':
      return { kind, height: message.height, round: message.round, changesRound: true };
    case 'status':
      return { kind, height: message.height, round: message.round };
  }
}
