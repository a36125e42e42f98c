import { statement } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import type { Message } from './messages.js';

export const testing: EngineTesting<Message> = {
  sweepOptions: [{ leaders: 'round-robin' }, { maxDoublings: 4 }],

  repropose(proposal, block, forger) {
    if (proposal.type !== 'proposal') return proposal;
    const { height, round } = proposal.vote;
    // The RoundChanges stay, so where one claims a prepared block this tries to overrule it.
    const justification = { ...proposal.justification, certificate: null };
    const vote = forger.sign(statement('proposal', height, round, block.digest));
    return { type: 'proposal', vote, block, justification };
  },

  voteOf: (message) => (message.type === 'decided' ? null : message.vote),

  withVote: (message, vote) => (message.type === 'decided' ? message : ({ ...message, vote } as Message)),
};

export default testing;
