import type { EngineStatus } from '@consensus-engines/core';
import type { Chain } from './chain.js';
import { metadataOf } from './metadata.js';
import type { Rounds } from './rounds.js';

type Wait = EngineStatus['waitingFor'][number];

/** Where a validator stands in its current round, and what would let it go on. */
export function statusOf(rounds: Rounds, chain: Chain): EngineStatus {
  const { current } = rounds;
  const waitingFor = [waitOf(rounds)];
  const unfinalized = rounds.find(rounds.best.round);
  if (unfinalized) waitingFor.push({ what: 'finalize votes', from: unfinalized.outcomes.missing() });
  if (chain.isBehind || chain.isFetching) waitingFor.push({ what: 'blocks', from: [] });
  return {
    height: chain.tipHeight + 1,
    round: current.number,
    step: current.gaveUp ? 'empty-vote' : current.proposal ? 'vote' : 'propose',
    leader: current.leader,
    waitingFor,
    buffered: rounds.size + chain.size,
  };
}

function waitOf(rounds: Rounds): Wait {
  const { current } = rounds;
  if (current.gaveUp) return { what: 'empty votes', from: current.outcomes.missing() };
  if (current.ownVote) return { what: 'votes', from: current.votes.missing() };
  const metadata = current.proposal && metadataOf(current.proposal);
  if (!metadata) return { what: 'proposal', from: [current.leader] };
  return rounds.justifies(metadata.parentRound)
    ? { what: 'verification', from: [] }
    : { what: 'certificates', from: [current.leader] };
}
