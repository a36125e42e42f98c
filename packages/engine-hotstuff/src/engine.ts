/** Hands each event to its rule, and then runs the rules that wait on the state rather than on an event. */
import type { Effect, Engine, EngineEvent, EngineStatus } from '@consensus-engines/core';
import { applyQCs } from './commit.js';
import { onAggregate, onVote } from './counting.js';
import { sendUp } from './kauri/routing.js';
import { onSyncInfo } from './learning.js';
import type { Message } from './messages.js';
import { admitTimeout, countTimeout, enterView, onViewTimer } from './pacemaker.js';
import { buildIfLeader, onBuilt } from './proposing.js';
import type { LogRecord } from './records.js';
import {
  fetchMissing,
  onDecided,
  onFetchTimer,
  onKnownBlock,
  onReverifyTimer,
  onVerified,
} from './recovery.js';
import { resend, restore } from './restart.js';
import type { State } from './state.js';
import { statusOf } from './status.js';
import { onProposal, unparkProposals, voteIfSafe } from './voting.js';

const TIMERS: Readonly<Record<string, (state: State) => void>> = {
  view: onViewTimer,
  fetch: onFetchTimer,
  reverify: onReverifyTimer,
  gather: sendUp,
};

export class HotStuffEngine implements Engine<Message, LogRecord> {
  constructor(private readonly state: State) {}

  step(event: EngineEvent<Message, LogRecord>): readonly Effect<Message, LogRecord>[] {
    const { state } = this;
    state.nowMs = event.nowMs;
    onEvent(state, event);
    settle(state);
    return state.out.drain();
  }

  status(): EngineStatus {
    return statusOf(this.state);
  }
}

/** The order matters: a vote is judged against the lock, and a view is timed from the last commit. */
function settle(state: State): void {
  while (state.changed) {
    state.changed = false;
    unparkProposals(state);
    applyQCs(state);
    enterView(state);
    buildIfLeader(state);
    voteIfSafe(state);
    fetchMissing(state);
  }
}

function onEvent(state: State, event: EngineEvent<Message, LogRecord>): void {
  switch (event.type) {
    case 'start':
      restore(state, event);
      settle(state);
      return resend(state);
    case 'message':
      return onMessage(state, event.from, event.message);
    case 'timer':
      return TIMERS[event.name]?.(state);
    case 'built':
      return onBuilt(state, event.block);
    case 'verified':
      return onVerified(state, event.digest, event.verdict);
    case 'fetched':
      onKnownBlock(state, event.block);
      return;
    case 'decided':
      return onDecided(state, event.tip, event.proof);
    case 'transactions':
      return;
  }
}

function onMessage(state: State, from: number, message: Message): void {
  switch (message.type) {
    case 'proposal':
      return onProposal(state, from, message);
    case 'vote':
      return onVote(state, from, message.signed);
    case 'aggregate':
      return onAggregate(state, from, message.votes);
    case 'timeout':
      if (!admitTimeout(state, from, message)) return;
      settle(state);
      return countTimeout(state, from, message);
    case 'sync-info':
      onSyncInfo(state, from, message);
      return;
  }
}
