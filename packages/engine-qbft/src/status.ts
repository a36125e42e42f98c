import { type EngineStatus, signersOf } from '@consensus-engines/core';
import type { Inbox } from './inbox.js';
import type { Round } from './round.js';

export function statusOf(height: number, round: Round, inbox: Inbox): EngineStatus {
  const { number, leader } = round;
  const [step, what, from] = waitingFor(round, inbox);
  return { height, round: number, step, leader, waitingFor: [{ what, from }], buffered: inbox.size };
}

function waitingFor(round: Round, inbox: Inbox): [step: string, what: string, from: number[]] {
  const { number, leader, accepted, verdict, sent, timerStarted } = round;
  if (inbox.committed !== null) return ['decide', 'the decided block', signersOf(inbox.committed)];
  if (!timerStarted) return ['round-change', 'round changes', inbox.notAskingFor(number)];
  if (accepted === null) return ['propose', 'proposal', [leader]];
  if (sent.commit !== undefined) return ['commit', 'commits', inbox.at(number).commit.missing()];
  if (verdict !== 'valid') return ['verify', verdict === null ? 'a verdict' : 'the round to end', []];
  return ['prepare', 'prepares', inbox.at(number).prepare.missing()];
}
