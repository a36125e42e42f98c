import {
  type Certificate,
  type Effect,
  type Engine,
  type EngineEvent,
  type EngineStatus,
  type EpochContext,
  FutureBuffer,
  type Header,
  Outbox,
  type Started,
} from '@consensus-engines/core';
import { onComplaint } from './complaints.js';
import type { Commit, Message, Prepare, PrePrepare } from './messages.js';
import {
  onHeartBeat,
  onHeartbeatTimer,
  onProgressTimer,
  onRequestTimer,
  onSilenceTimer,
  watchLeader,
} from './monitor.js';
import {
  beginTurn,
  certifiedBlock,
  checkProposal,
  commitIfPrepared,
  lead,
  onBuilt,
  onCommit,
  onPrepare,
  onPrePrepare,
  onVerified,
} from './normal-path.js';
import type { SmartBftOptions } from './options.js';
import type { LogRecord } from './records.js';
import { resend, scheduleResend } from './recovery.js';
import { restore } from './restart.js';
import { Node, Sequence, type Timer } from './state.js';
import { statusOf } from './status.js';
import { askForState, compareWith, isAheadInView, tellState } from './sync.js';
import {
  activate,
  leaveViewIfAgreed,
  onNewView,
  onStateResponse,
  onViewChangeTimer,
  onViewData,
  openViewIfReported,
  sendViewData,
} from './view-change.js';

/** S11: room for three heights of a leader's messages. */
const MAX_EARLY_MESSAGES_PER_SENDER = 9;

type Phase = PrePrepare | Prepare | Commit;

const TIMER_RULES: Record<Timer, (node: Node) => void> = {
  batch: ({ turn }) => {
    turn.batchWaitIsOver = true;
  },
  requests: onRequestTimer,
  progress: onProgressTimer,
  heartbeat: onHeartbeatTimer,
  silence: onSilenceTimer,
  'view-change': onViewChangeTimer,
  resend,
};

/** Routes each event to its rule, lets the other rules react, and moves from height to height. */
export class SmartBftEngine implements Engine<Message, LogRecord> {
  readonly #node: Node;
  readonly #early = new FutureBuffer<Phase>(MAX_EARLY_MESSAGES_PER_SENDER);

  constructor(context: EpochContext, options: SmartBftOptions) {
    this.#node = new Node(context, options, new Outbox());
  }

  step(event: EngineEvent<Message, LogRecord>): readonly Effect<Message, LogRecord>[] {
    const node = this.#node;
    node.nowMs = event.nowMs;
    switch (event.type) {
      case 'start':
        this.#start(event);
        break;
      case 'message':
        this.#onMessage(event.from, event.message);
        break;
      case 'timer':
        node.timerFired(event.name as Timer);
        TIMER_RULES[event.name as Timer](node);
        break;
      case 'transactions':
        node.requests.update(event.count, event.bytes, event.oldest, event.nowMs);
        break;
      case 'built':
        onBuilt(node, event.block);
        break;
      case 'verified':
        onVerified(node, event.digest, event.verdict);
        break;
      case 'fetched':
        if (event.block.height === node.sequence.height)
          node.sequence.blocks.set(event.block.digest, event.block);
        break;
      case 'decided':
        // The synced blocks may hold any of the requests, so no leader is to blame for their wait.
        node.requests.restart(event.nowMs);
        this.#nextHeight(event.tip, event.proof.certificate);
        break;
    }
    this.#advance();
    watchLeader(node);
    scheduleResend(node);
    return node.out.drain();
  }

  status(): EngineStatus {
    return statusOf(this.#node, this.#early.size);
  }

  /** Applies every rule whose condition now holds, in the order of the protocol. */
  #advance(): void {
    const node = this.#node;
    for (;;) {
      const { sequence } = node;
      leaveViewIfAgreed(node);
      openViewIfReported(node);
      if (sequence.decision === null) {
        lead(node);
        checkProposal(node);
        commitIfPrepared(node);
      }
      const block = sequence.decision && certifiedBlock(node, sequence.decision, 'S10');
      if (!sequence.decision || !block) return;

      node.out.finalize([block], { headers: [], certificate: sequence.decision }, 'S10');
      node.requests.onDecided(block);
      if (node.turn.dueSinceMs !== null) node.timeouts.relax(node.nowMs - node.turn.dueSinceMs);
      this.#nextHeight(block.header, sequence.decision);
    }
  }

  #start(event: Started<LogRecord>): void {
    const node = this.#node;
    const decision = event.proof?.certificate ?? null;
    node.sequence = new Sequence(node, event.tip, decision);
    restore(node, event);
    if (decision !== null && isAheadInView(node, decision.round)) activate(node, decision, 'sync');
    resend(node);
    if (decision !== null || event.records.length > 0) askForState(node, 'all');
  }

  /** Drops all that belonged to the decided height, any proposal in flight too. The view goes on. */
  #nextHeight(tip: Header, decision: Certificate): void {
    const node = this.#node;
    const sequence = (node.sequence = new Sequence(node, tip, decision));
    node.out.prune(sequence.height);
    if (node.decisionAhead?.height === sequence.height) sequence.decision = node.decisionAhead;

    if (isAheadInView(node, decision.round)) activate(node, decision, 'S10');
    else beginTurn(node);
    if (!node.view.isActive) sendViewData(node, 'S22');
    for (const { from, message } of this.#early.take(sequence.height)) this.#onPhase(from, message);
  }

  #onMessage(from: number, message: Message): void {
    const node = this.#node;
    if ('vote' in message && message.vote.signer !== from) {
      node.out.reject(from, `a ${message.type} in another validator's name`);
      return;
    }
    switch (message.type) {
      case 'pre-prepare':
      case 'prepare':
      case 'commit':
        this.#onPhase(from, message);
        break;
      case 'view-change': {
        // The first copy of a stale complaint is only the tail of the quorum.
        const { round } = message.vote;
        if (round <= node.complaints.roundOf(from) && !isAheadInView(node, round)) tellState(node, from);
        onComplaint(node, from, message.vote);
        break;
      }
      case 'complaints':
        if (message.view > node.view.number) for (const vote of message.votes) onComplaint(node, from, vote);
        break;
      case 'view-data':
        onViewData(node, from, message);
        break;
      case 'new-view':
        onNewView(node, from, message);
        break;
      case 'heartbeat':
        onHeartBeat(node, from, message);
        break;
      case 'state-request':
        compareWith(node, from, message);
        break;
      case 'state-response':
        onStateResponse(node, from, message);
        break;
    }
  }

  #onPhase(from: number, message: Phase): void {
    const node = this.#node;
    const { height, round } = message.vote;
    if (round > node.view.number) askForState(node, from);
    if (height > node.sequence.height) {
      this.#early.add(from, height, message);
      node.out.sync(from, height - 1, 'S11');
    } else if (height === node.sequence.height) {
      if (message.type === 'pre-prepare') onPrePrepare(node, message);
      else if (message.type === 'prepare') onPrepare(node, message.vote);
      else onCommit(node, message.vote);
    }
  }
}
