import { type EngineStatus, signersOf } from '@consensus-engines/core';
import type { State } from './state.js';

export function statusOf(state: State): EngineStatus {
  const leader = state.leader ?? state.leaders.scheduled(state.view);
  const [step, what, from] = progressOf(state, leader);
  let buffered = state.blocks.size + state.certified.size + state.parked.size + state.timeouts.size;
  for (const tally of state.votes.values()) buffered += tally.size;
  return {
    height: state.blocks.committed.header.height + 1,
    round: state.view,
    step,
    leader,
    waitingFor: [{ what, from }],
    buffered: buffered + (state.gathering?.size ?? 0),
  };
}

function progressOf(state: State, leader: number): [step: string, what: string, from: readonly number[]] {
  const { view, durable, blocks } = state;
  if (state.hasTimedOut) return ['timed-out', 'timeouts', state.timeouts.missing()];
  const branch = blocks.branchTo(state.candidate?.held.qc ?? durable.highQC);
  if (branch.type === 'gap') return ['fetch', `block ${branch.missing.height}`, signersOf(branch.missing)];
  if (durable.lastVoted === view) {
    const tally = state.votes.get(view);
    return tally ? ['voted', 'votes', tally.missing()] : ['voted', 'QC', [leader]];
  }
  if (state.candidate !== null) return ['verify', 'verdict', [state.context.self]];
  return ['propose', 'proposal', [leader]];
}
