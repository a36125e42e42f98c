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
  RateLimit,
  type Started,
} from '@consensus-engines/core';
import { describe, type Message } from './messages.js';
import {
  certifiedBlock,
  commitIfPrepared,
  onBuilt,
  onCommit,
  onPreparation,
  onPrepareRequest,
  onVerified,
  startProposal,
  takeRequest,
  verifyBlock,
} from './normal-path.js';
import type { DbftOptions } from './options.js';
import type { LogRecord } from './records.js';
import { answerRecovery, isResponder, onDecision, onRecoveryMessage, requestRecovery } from './recovery.js';
import { resend, restore } from './restart.js';
import { HeightState, type Node, type RuleSet } from './state.js';
import { statusOf } from './status.js';
import { onChangeView, startViewTimer } from './views.js';

/** D9: room for a few heights of one validator's messages. */
const MAX_EARLY_MESSAGES_PER_SENDER = 8;

/** Routes each event to its rule, lets the other rules react, and moves from height to height. */
export class DbftEngine implements Engine<Message, LogRecord> {
  readonly #node: Node;
  readonly #early = new FutureBuffer<Message>(MAX_EARLY_MESSAGES_PER_SENDER);
  readonly #answers: RateLimit;

  constructor(context: EpochContext, options: DbftOptions, rules: RuleSet) {
    const out = new Outbox<Message, LogRecord>();
    const state = new HeightState(context, out, context.anchor, null);
    this.#node = { context, options, rules, out, nowMs: 0, state };
    this.#answers = new RateLimit(context.baseTimeoutMs / 2);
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
        if (event.name === 'view') node.rules.onTimeout(node);
        else if (node.state.view.stage === 'pausing') node.state.view.stage = 'waiting';
        break;
      case 'built':
        onBuilt(node, event.block);
        break;
      case 'verified':
        onVerified(node, event.digest, event.verdict);
        break;
      case 'fetched':
        if (event.block.height === node.state.height) node.state.blocks.set(event.block.digest, event.block);
        break;
      case 'decided':
        this.#nextHeight(event.tip, event.proof.certificate);
        break;
      case 'transactions':
        break;
    }
    this.#advance();
    return node.out.drain();
  }

  status(): EngineStatus {
    return statusOf(this.#node, this.#early.size);
  }

  /** Applies every rule whose condition now holds, in the order of the protocol. */
  #advance(): void {
    const node = this.#node;
    for (;;) {
      const { state } = node;
      if (state.decision === null) {
        if (state.targetsChanged) node.rules.followOthers(node);
        state.targetsChanged = false;
        startProposal(node);
        takeRequest(node);
        verifyBlock(node);
        commitIfPrepared(node);
      }
      const block = state.decision && certifiedBlock(node, state.decision, 'D8');
      if (!state.decision || !block) return;
      node.out.finalize([block], { headers: [], certificate: state.decision }, 'D8');
      this.#nextHeight(block.header, state.decision);
    }
  }

  #start(event: Started<LogRecord>): void {
    const node = this.#node;
    node.state = new HeightState(node.context, node.out, event.tip, event.proof?.certificate ?? null);
    restore(node, event);
    startViewTimer(node);
    resend(node);
    if (event.proof !== null || event.records.length > 0) requestRecovery(node, 'restart');
  }

  /** D1: each height starts in view 0. D2: its primary first waits out the block interval. */
  #nextHeight(tip: Header, decision: Certificate): void {
    const node = this.#node;
    const { context, options, out, nowMs, state: finished } = node;
    if (finished.view.stage === 'building') out.cancelBuild();
    const state = (node.state = new HeightState(context, out, tip, decision));
    out.prune(state.height);
    startViewTimer(node);

    const pauseMs = (finished.proposalSeenAtMs ?? nowMs) + options.blockIntervalMs - nowMs;
    if (state.view.primary === context.self && pauseMs > 0) {
      state.view.stage = 'pausing';
      out.setTimer('interval', pauseMs, 'D2');
    }
    for (const { from, message } of this.#early.take(state.height)) this.#onMessage(from, message);
  }

  #onMessage(from: number, message: Message): void {
    const { out, state } = this.#node;
    const { height, round } = describe(message);
    if (height < state.height) {
      this.#onStaleMessage(from, message);
    } else if (height > state.height) {
      this.#early.add(from, height, message);
      out.sync(from, message.type === 'decision' ? height : height - 1, 'D9');
    } else if ('vote' in message && message.vote.signer !== from) {
      out.reject(from, `a ${message.type} in another validator's name`);
    } else {
      if (round > (state.heardIn.get(from) ?? -1)) state.heardIn.set(from, round);
      this.#onCurrentMessage(from, message);
    }
  }

  #onCurrentMessage(from: number, message: Message): void {
    const node = this.#node;
    switch (message.type) {
      case 'prepare-request':
        onPrepareRequest(node, from, message);
        break;
      case 'prepare-response':
        onPreparation(node, from, message.vote);
        break;
      case 'commit':
        onCommit(node, from, message.vote);
        break;
      case 'change-view': {
        // Asking for a view that is open shows a need for help, unless it is the tail of the quorum that opened it.
        const { view, targets } = node.state;
        const target = message.vote.round;
        if (target < view.number || (target === view.number && target <= targets.roundOf(from)))
          this.#help(from);
        onChangeView(node, from, message);
        break;
      }
      case 'recovery-request':
        this.#help(from);
        break;
      case 'recovery-message':
        onRecoveryMessage(node, from, message);
        break;
      case 'decision':
        onDecision(node, from, message);
        break;
    }
  }

  /** Late votes are usual. The other kinds show a validator that is stuck on a decided height. */
  #onStaleMessage(from: number, { type }: Message): void {
    const { out, nowMs, state } = this.#node;
    const isStuck = type === 'change-view' || type === 'recovery-request' || type === 'recovery-message';
    if (isStuck && state.parentDecision !== null && this.#answers.allows(from, nowMs)) {
      out.send(from, { type: 'decision', certificate: state.parentDecision }, 'recovery');
    }
  }

  #help(requester: number): void {
    const node = this.#node;
    if (isResponder(node, requester) && this.#answers.allows(requester, node.nowMs))
      answerRecovery(node, requester);
  }
}
