import type { EngineStatus, Epoch } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import { hotstuffFast } from './hotstuff.js';
import { cycleOf } from './leaders.js';
import type { Message } from './messages.js';
import { encodeMetadata, linkOf } from './metadata.js';
import { kauriOptionsSchema } from './options.js';

/** How far ahead `knownStall` looks for a run of working leaders. */
const SEARCHED_VIEWS = 10_000;

export const testing: EngineTesting<Message> = {
  repropose(proposal, block, forger) {
    if (proposal.type !== 'proposal') return proposal;
    return {
      ...proposal,
      block,
      signed: forger.sign({ ...proposal.signed, height: block.height, digest: block.digest }),
    };
  },

  forkMetadata(block, sibling) {
    const [own, older] = [linkOf(block), linkOf(sibling)];
    return own && older ? encodeMetadata({ ...older, view: own.view }) : block.metadata;
  },

  voteOf: (message) => ('signed' in message ? message.signed : null),

  withVote: (message, signed) => ({ ...message, signed }) as Message,

  knownStall,

  sweepOptions: [
    { rotation: 'carousel' },
    { rotation: 'reputation' },
    { rotation: 'carousel', fanOut: 2 },
    { fanOut: 1, hopMs: 1 },
  ],
};

export default testing;

function knownStall(working: ReadonlyMap<number, EngineStatus>, epoch: Epoch): string | null {
  const { rotation, fixedLeader, relay } = kauriOptionsSchema.parse(epoch.config.options);
  if (rotation === 'fixed') {
    const leader = fixedLeader % epoch.validators.size;
    return working.has(leader)
      ? null
      : `the fixed leader, validator ${leader}, is faulty and is never replaced`;
  }
  if (relay || epoch.config.engine === hotstuffFast.name) return null;
  const leaderOf = cycleOf(epoch.validators);
  for (let view = 1, run = 0; view <= SEARCHED_VIEWS; view++) {
    run = working.has(leaderOf(0, view)) ? run + 1 : 0;
    if (run === 4) return null;
  }
  return 'without the vote relay a commit needs four working leaders in a row, and the rotation has no such run';
}
