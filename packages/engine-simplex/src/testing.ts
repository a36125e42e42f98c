import { statement } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import type { Message, VoteKind } from './messages.js';
import { encodeMetadata, metadataOf } from './metadata.js';

/** Lets the simulator's Byzantine strategies forge Simplex messages. */
export const testing: EngineTesting<Message> = {
  repropose(proposal, block, forger) {
    if (proposal.type !== 'proposal') return proposal;
    const vote = forger.sign(statement('vote', block.height, proposal.vote.round, block.digest));
    return { type: 'proposal', block, vote };
  },

  forkMetadata(block, sibling) {
    const round = metadataOf(block)?.round ?? 1;
    return encodeMetadata({ round, parentRound: metadataOf(sibling)?.parentRound ?? 0 });
  },

  voteOf: (message) => ('vote' in message ? message.vote : null),

  withVote: (message, vote) =>
    'vote' in message ? { ...message, vote: { ...vote, kind: vote.kind as VoteKind } } : message,
};

export default testing;
