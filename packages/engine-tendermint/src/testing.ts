import { statement, type Vote } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import { type Message, NO_ROUND } from './messages.js';

export const testing: EngineTesting<Message> = {
  sweepOptions: [
    { proposers: 'round-robin' },
    { blockTimeMs: 200 },
    { voteTimeoutRatio: 0.9, timeoutGrowth: 2 },
  ],

  repropose(proposal, block, forger) {
    if (proposal.type !== 'proposal') return proposal;
    const { height, round } = proposal.vote;
    // No polka exists for another block, so it can only be offered as a fresh one.
    const vote = forger.sign(statement('proposal', height, round, block.digest, [NO_ROUND]));
    return { type: 'proposal', vote, block, polka: null };
  },

  voteOf: (message) => ('vote' in message ? message.vote : null),

  withVote(message, vote) {
    if (message.type === 'proposal') return { ...message, vote: vote as Vote<'proposal'> };
    return message.type === 'vote' ? { ...message, vote: { ...vote, kind: message.vote.kind } } : message;
  },
};

export default testing;
