import { statement, type Vote } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import { dbftClassic } from './dbft.js';
import { explainLivenessLock } from './liveness-lock.js';
import { type Message, prepareRequest } from './messages.js';

export const testing: EngineTesting<Message> = {
  repropose(proposal, block, forger) {
    if (proposal.type !== 'prepare-request') return proposal;
    const { height, round } = proposal.vote;
    const vote = forger.sign(statement('preparation', height, round, block.digest));
    return prepareRequest(vote, block, proposal.justification);
  },
  voteOf: (message): Vote | null => ('vote' in message ? message.vote : null),
  withVote: (message, vote) => ({ ...message, vote }) as Message,
  knownStall: (statuses, epoch) =>
    epoch.config.engine === dbftClassic.name ? explainLivenessLock(statuses, epoch.validators) : null,
};

export default testing;
