import {
  type Block,
  type Certificate,
  type Digest,
  type EpochContext,
  FutureBuffer,
  type Header,
  HighestRounds,
  type Outbox,
  RoundTallies,
  type Vote,
} from '@consensus-engines/core';
import type {
  ChangeView,
  ChangeViewVote,
  Justification,
  Message,
  Prepared,
  PrepareRequest,
  Reason,
} from './messages.js';
import type { DbftOptions } from './options.js';
import type { LogRecord } from './records.js';

const MAX_EARLY_REQUESTS_PER_PRIMARY = 2;

/** What every rule works on. */
export interface Node {
  readonly context: EpochContext;
  readonly options: DbftOptions;
  readonly rules: RuleSet;
  readonly out: Outbox<Message, LogRecord>;
  /** The time of the event being handled. */
  nowMs: number;
  state: HeightState;
}

/** Where the live and the classic rules differ. They share the normal path and recovery. */
export interface RuleSet {
  /** Whether a Commit is a lock that later views carry forward, or this validator's last word on the height. */
  readonly carriesLocks: boolean;
  /** Whether this validator may still propose or prepare in its view. */
  mayPrepare(node: Node): boolean;
  /** Whether it may still count preparations and commit in its view. */
  mayCommit(node: Node): boolean;
  onTimeout(node: Node): void;
  /** Gives up on the current view. */
  askToLeave(node: Node, reason: Reason, rule: string): void;
  /** Acts on the ChangeViews of others. */
  followOthers(node: Node): void;
  /** Called for each new preparation or Commit in the current view, this validator's own included. */
  onVote?(node: Node, vote: Vote): void;
}

/** How far the view's block has come on this node. */
export type Stage = 'pausing' | 'waiting' | 'building' | 'fetching' | 'verifying' | 'accepted' | 'refused';

export class ViewState {
  stage: Stage = 'waiting';
  /** The primary's first request. */
  request: PrepareRequest | null = null;
  /** What this node will attach to its request, if it is the primary. */
  justification: Justification | null = null;
  /** This validator's own votes. */
  preparation: Vote<'preparation'> | null = null;
  commit: Vote<'commit'> | null = null;
  /** Classic: the time that votes have added to the timer, and the votes that did. */
  extensionMs = 0;
  readonly extendedBy = new Set<string>();

  constructor(
    readonly number: number,
    readonly primary: number,
    /** The quorum of ChangeViews that opened it. Empty for view 0. */
    readonly openedBy: readonly ChangeViewVote[],
  ) {}
}

/** All that is known of the height being decided. None of it outlives the decision. */
export class HeightState {
  readonly height: number;
  view: ViewState;
  /** The certificate behind this validator's latest Commit. */
  lock: Prepared | null = null;
  /** This validator's latest ChangeView. */
  asked: ChangeView | null = null;
  /** A quorum of Commits, whose block may still be missing. */
  decision: Certificate | null = null;
  /** When this node made or took a request. The block interval counts from it. */
  proposalSeenAtMs: number | null = null;
  /** Whether a ChangeView has come since the rules last looked. */
  targetsChanged = false;

  readonly preparations: RoundTallies<'preparation'>;
  readonly commits: RoundTallies<'commit'>;
  /** Each validator's highest ChangeView, verified. */
  readonly targets: HighestRounds<ChangeViewVote>;
  /** Each validator's highest Commit, perhaps unverified. */
  readonly lastCommits = new Map<number, Vote<'commit'>>();
  /** The highest view that each validator has spoken from. */
  readonly heardIn = new Map<number, number>();
  /** Verified, by view. Only one block can be prepared in a view. */
  readonly certificates = new Map<number, Prepared>();
  readonly blocks = new Map<Digest, Block>();
  readonly fetching = new Set<Digest>();
  /** Checked requests for the current view and later ones. */
  readonly requests = new FutureBuffer<PrepareRequest>(MAX_EARLY_REQUESTS_PER_PRIMARY);

  constructor(
    private readonly context: EpochContext,
    out: Outbox<Message, LogRecord>,
    readonly parent: Header,
    /** The Commits that decided the parent. Null at the start of an epoch. */
    readonly parentDecision: Certificate | null,
  ) {
    this.height = parent.height + 1;
    this.view = new ViewState(0, this.primaryOf(0), []);
    this.preparations = new RoundTallies(context.epoch, out);
    this.commits = new RoundTallies(context.epoch, out);
    this.targets = new HighestRounds(context.epoch.validators);
  }

  /** The highest view that this validator has asked for. */
  get target(): number {
    return this.asked?.vote.round ?? 0;
  }

  get isLeaving(): boolean {
    return this.target > this.view.number;
  }

  /** The block of the current view's request, once all its transactions are here. */
  get proposedBlock(): Block | undefined {
    return this.view.request === null ? undefined : this.blocks.get(this.view.request.header.digest);
  }

  /** D1: the primary is validator (height − view) mod n. */
  primaryOf(view: number): number {
    const { leaders, epoch } = this.context;
    if (leaders !== null) return leaders(this.height, view, this.parent);
    const { size } = epoch.validators;
    return (((this.height - view) % size) + size) % size;
  }
}
