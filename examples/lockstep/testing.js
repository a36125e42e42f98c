/** @import { Message } from './messages.js' */
import { statement } from '@consensus-engines/core';

/** @type {import('@consensus-engines/core/testing').EngineTesting<Message>} */
export const testing = {
  sweepOptions: [{ backoff: 2 }],

  repropose(message, block, forger) {
    if (message.kind !== 'proposal') return message;
    const { height, round } = message.vote;
    const vote = forger.sign(statement('proposal', height, round, block.digest));
    return { kind: 'proposal', vote, block, prepared: null };
  },

  voteOf: (message) => (message.kind === 'new-round' ? null : message.vote),

  withVote: (message, vote) => /** @type {Message} */ ({ ...message, vote }),
};
