/** @import { Block, Certificate, MessageInfo } from '@consensus-engines/core' */
import { blockSchema, certificateSchema, countSchema, voteSchema } from '@consensus-engines/core';
import { z } from 'zod';

/** @typedef {z.output<typeof messageSchema>} Message */
/** @typedef {z.output<typeof recordSchema>} State */
/** @typedef {{ certificate: Certificate<'prepare'>, block: Block }} Lock */
/** @typedef {Extract<Message, { kind: 'proposal' }>} Proposal */
/** @typedef {Extract<Message, { kind: 'new-round' }>} NewRound */

export const KINDS = ['proposal', 'prepare', 'commit', 'timeout', 'new-round'];

export const messageSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('proposal'),
    vote: voteSchema('proposal'),
    block: blockSchema,
    /** Shows that a quorum prepared the block in another round. Null for a new block. */
    prepared: certificateSchema('prepare').nullable(),
  }),
  z.object({ kind: z.literal('vote'), vote: voteSchema('prepare', 'commit', 'timeout') }),
  z.object({
    kind: z.literal('new-round'),
    /** Ended the round before. */
    timeouts: certificateSchema('timeout'),
    lock: z.object({ certificate: certificateSchema('prepare'), block: blockSchema }).nullable(),
  }),
]);

/** All that a node must remember across a crash, besides the locked block. */
export const recordSchema = z.object({
  height: countSchema,
  timeouts: certificateSchema('timeout').nullable(),
  lock: certificateSchema('prepare').nullable(),
});

/** @param {Message} message @returns {MessageInfo} */
export function describe(message) {
  if (message.kind === 'new-round') {
    const { height, round } = message.timeouts;
    return { kind: 'new-round', height, round: round + 1, changesRound: true };
  }
  const { kind, height, round } = message.vote;
  if (message.kind === 'proposal') return { kind, height, round, proposes: message.block.digest };
  return { kind, height, round, changesRound: kind === 'timeout' };
}
