import { statement, type Vote } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import type { Message } from './messages.js';

export const testing: EngineTesting<Message> = {
  repropose(proposal, block, forger) {
    if (proposal.type !== 'pre-prepare') return proposal;
    const { height, round } = proposal.vote;
    return { ...proposal, vote: forger.sign(statement('pre-prepare', height, round, block.digest)), block };
  },
  voteOf: (message): Vote | null => ('vote' in message ? message.vote : null),
  withVote: (message, vote) => ({ ...message, vote }) as Message,
};

export default testing;
