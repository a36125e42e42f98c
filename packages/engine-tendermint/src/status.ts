import { type EngineStatus, signersOf } from '@consensus-engines/core';
import type { State } from './state.js';

export function statusOf(state: State, earlyMessages: number): EngineStatus {
  const { height, round, step, proposer, log, blocks } = state;
  const buffered = log.size + blocks.size + earlyMessages;
  return { height: height.number, round, step, leader: proposer, waitingFor: waitingFor(state), buffered };
}

function waitingFor({ log, round, step, proposer }: State): EngineStatus['waitingFor'] {
  if (log.commit !== null) return [{ what: 'the decided block', from: signersOf(log.commit) }];
  if (step === 'new-height') return [{ what: 'the block time', from: [] }];
  const current = log.at(round);
  if (step !== 'propose') return [{ what: `${step}s`, from: current[step].missing() }];
  return [current.proposal ? { what: 'a verdict', from: [] } : { what: 'proposal', from: [proposer] }];
}
