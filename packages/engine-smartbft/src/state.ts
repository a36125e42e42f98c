import {
  type Block,
  type Certificate,
  type Digest,
  type EpochContext,
  type Header,
  HighestRounds,
  type Outbox,
  RateLimit,
  RoundTallies,
  type Vote,
} from '@consensus-engines/core';
import type { Complaint, Lock, Message, NewView, PrePrepare, ViewData } from './messages.js';
import type { SmartBftOptions } from './options.js';
import type { LogRecord } from './records.js';
import { Requests } from './requests.js';
import { Rotation } from './rotation.js';
import { Timeouts } from './timeouts.js';

export type Timer = 'batch' | 'requests' | 'progress' | 'heartbeat' | 'silence' | 'view-change' | 'resend';

/** Where a view stands. Votes are cast only in an active one. */
export type View =
  | {
      readonly number: number;
      readonly isActive: false;
      /** The quorum that ended the view before. */
      readonly complaints: readonly Complaint[];
    }
  | {
      readonly number: number;
      readonly isActive: true;
      /** Its proof: a NewView, or Commits from this view. Null for view 0. */
      readonly opening: NewView | Certificate | null;
      /** Nothing below this height is voted on in this view. */
      readonly firstHeight: number;
      /** The only block that may be proposed at `firstHeight`, if there is one. */
      readonly inFlight: Lock | null;
    };

/** One leader's attempt at one height, in one view. */
export class Turn {
  stage: 'waiting' | 'building' | 'fetching' | 'verifying' | 'prepared' | 'committed' | 'refused' = 'waiting';
  /** The leader's first PrePrepare. */
  proposal: Vote<'pre-prepare'> | null = null;
  /** Since when the leader has had something to do. */
  dueSinceMs: number | null = null;
  /** This validator's own votes. */
  prepare: Vote<'prepare'> | null = null;
  commit: Vote<'commit'> | null = null;
  batchWaitIsOver = false;
  /** Whether the leader has had its one extra timeout. */
  wasExtended = false;
  /** S3: a leader that has failed its own requests stops its heartbeats. */
  hasAbdicated = false;

  constructor(readonly leader: number) {}
}

/** All that is known of the height being decided. None of it outlives the decision. */
export class Sequence {
  readonly height: number;
  readonly rotation: Rotation;
  /** The Prepares behind this validator's latest Commit. */
  lock: Lock | null = null;
  /** A quorum of Commits, whose block may still be missing. */
  decision: Certificate | null = null;
  readonly prepares: RoundTallies<'prepare'>;
  readonly commits: RoundTallies<'commit'>;
  readonly blocks = new Map<Digest, Block>();
  readonly fetching = new Set<Digest>();
  /** Each sender's latest PrePrepare for a view that is not yet active here. */
  readonly earlyProposals = new Map<number, PrePrepare>();

  constructor(
    { context, options, out }: Pick<Node, 'context' | 'options' | 'out'>,
    readonly parent: Header,
    /** The Commits that decided the parent. Null at the start of an epoch. */
    readonly parentDecision: Certificate | null,
  ) {
    this.height = parent.height + 1;
    this.rotation = new Rotation(context, options, parent);
    this.prepares = new RoundTallies(context.epoch, out);
    this.commits = new RoundTallies(context.epoch, out);
  }
}

/** What every rule works on. */
export class Node {
  /** The time of the event being handled. */
  nowMs = 0;
  view: View = { number: 0, isActive: true, opening: null, firstHeight: 0, inFlight: null };
  sequence: Sequence;
  turn: Turn;
  /** The highest verified decision beyond the current height, kept for when sync gets there. */
  decisionAhead: Certificate | null = null;
  /** Each validator's highest complaint, this one's included. */
  readonly complaints: HighestRounds<Complaint>;
  /** Whether a complaint has come since S17 last looked. */
  complaintsChanged = false;
  /** Each validator's latest ViewData, verified. */
  readonly viewData = new Map<number, ViewData>();
  readonly requests = new Requests();
  readonly timeouts: Timeouts;
  readonly questions: RateLimit;
  readonly answers: RateLimit;
  readonly #running = new Set<Timer>();

  constructor(
    readonly context: EpochContext,
    readonly options: SmartBftOptions,
    readonly out: Outbox<Message, LogRecord>,
  ) {
    this.sequence = new Sequence(this, context.anchor, null);
    this.turn = new Turn(this.sequence.rotation.leaderOf(0));
    this.complaints = new HighestRounds(context.epoch.validators);
    this.timeouts = new Timeouts(context, options);
    this.questions = new RateLimit(context.baseTimeoutMs / 2);
    this.answers = new RateLimit(context.baseTimeoutMs / 4);
  }

  get isLeader(): boolean {
    return this.turn.leader === this.context.self;
  }

  /** S17 and S21: only in an active view, and never below the height at which it starts. */
  get mayVote(): boolean {
    return this.view.isActive && this.sequence.height >= this.view.firstHeight;
  }

  /** S21: the lock whose block this turn must propose. */
  get inFlight(): Lock | null {
    const { view } = this;
    return view.isActive && view.firstHeight === this.sequence.height ? view.inFlight : null;
  }

  /** The block of this turn's proposal, once it is here. */
  get proposedBlock(): Block | undefined {
    return this.sequence.blocks.get(this.turn.proposal?.digest ?? '');
  }

  /** This validator's complaint, until the view that it asks for is reached. */
  get openComplaint(): Complaint | null {
    const complaint = this.complaints.claimOf(this.context.self);
    return complaint !== undefined && complaint.round > this.view.number ? complaint : null;
  }

  restartTimer(name: Timer, afterMs: number, rule: string): void {
    this.#running.add(name);
    this.out.setTimer(name, afterMs, rule);
  }

  /** Leaves a running timer as it is. */
  ensureTimer(name: Timer, afterMs: number, rule: string): void {
    if (!this.#running.has(name)) this.restartTimer(name, afterMs, rule);
  }

  stopTimer(name: Timer): void {
    if (this.#running.delete(name)) this.out.cancelTimer(name);
  }

  timerFired(name: Timer): void {
    this.#running.delete(name);
  }
}
