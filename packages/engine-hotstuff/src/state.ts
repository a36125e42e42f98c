import { type EpochContext, Outbox, RateLimit, Tally } from '@consensus-engines/core';
import { BlockTree, type HeldBlock } from './block-tree.js';
import type { Gathering } from './kauri/gathering.js';
import { Leaders } from './leaders.js';
import { type Message, type Proposal, type QC, type SyncInfo, type TC, viewAfter } from './messages.js';
import { anchorLink } from './metadata.js';
import type { HotStuffOptions } from './options.js';
import type { LogRecord } from './records.js';
import type { RuleSet } from './rules/rule-set.js';

/** Kauri's settings, with the defaults worked out. */
export interface TreeSettings {
  readonly fanOut: number;
  readonly hopMs: number;
}

/** The current view's proposal, until we vote for it or refuse it. */
export interface Candidate {
  readonly held: HeldBlock;
  readonly tc: TC | null;
}

/** One validator's state. The rules that change it are functions in the files around this one. */
export class State {
  readonly out = new Outbox<Message, LogRecord>();
  readonly leaders: Leaders;
  readonly blocks: BlockTree;
  durable: LogRecord;
  nowMs = 0;
  /** Set by whatever may have enabled a rule. Most votes do not, and so cost no more than their counting. */
  changed = false;

  /** The view that the timer runs for. It catches up with `view` within each step. */
  entered = { view: 0, atMs: 0 };
  /** Who sent the certificate that opened the view. Null if its leader is sure to have that already. */
  openedBy: number | null = null;
  timeouts: Tally<'timeout'>;
  readonly answers: RateLimit;

  /** Verified QCs above the last commit, by view. */
  readonly certified = new Map<number, QC>();
  /** Those whose lock and commit rules wait for a block. */
  readonly unapplied = new Set<QC>();
  /** The highest block known to be final. It is above our last commit while we lack one of its ancestors. */
  provenHeight = 0;
  /** The view of the last QC that committed transactions here. */
  transactionsCommittedBy = -1;
  fetch: 'idle' | 'waiting' | 'asking' = 'idle';

  /** The certificates that the build under way rests on. */
  building: (SyncInfo & { readonly view: number }) | null = null;
  /** The signatures on the proposals of recent views. */
  readonly proposals = new Map<number, Proposal['signed'][]>();
  /** Each sender's last proposal whose leader we cannot tell without its parent. */
  readonly parked = new Map<number, Proposal>();
  candidate: Candidate | null = null;
  readonly votes = new Map<number, Tally<'vote'>>();
  gathering: Gathering | null = null;

  constructor(
    readonly context: EpochContext,
    readonly options: HotStuffOptions,
    readonly rules: RuleSet,
    /** Null unless this is Kauri. */
    readonly tree: TreeSettings | null,
  ) {
    const anchor = anchorLink(context.anchor);
    this.leaders = new Leaders(context, options, rules.chainLength);
    this.blocks = new BlockTree(anchor);
    this.timeouts = new Tally(context.epoch, this.out);
    this.answers = new RateLimit(context.baseTimeoutMs / 2);
    this.durable = {
      lastVoted: 0,
      lock: { view: 0, digest: context.anchor.digest },
      highQC: anchor.qc,
      highTC: null,
      proposal: null,
      vote: null,
      timeout: null,
    };
  }

  /** Derived from the certificates, so that nothing else can move it. */
  get view(): number {
    return viewAfter(this.durable.highQC, this.durable.highTC);
  }

  get syncInfo(): SyncInfo {
    return { qc: this.durable.highQC, tc: this.durable.highTC };
  }

  /** Null while an adaptive rotation needs a block that we lack. */
  get leader(): number | null {
    const { highQC } = this.durable;
    return this.leaders.of(this.view, highQC, this.blocks.link(highQC.digest));
  }

  get hasTimedOut(): boolean {
    return this.durable.timeout?.round === this.view;
  }

  /** The views since the last commit that added no block to the highest QC's branch. */
  get failedViews(): number {
    const { view, header } = this.blocks.committed;
    return Math.max(0, this.view - 1 - view - (this.durable.highQC.height - header.height));
  }

  /** Logs the durable state. The host syncs it before any later send. */
  persist(): void {
    this.out.persist({ ...this.durable }, 'state');
  }

  /** Logs blocks, so that a certified one survives even if every validator restarts. */
  keep(blocks: readonly HeldBlock[]): void {
    for (const held of blocks) {
      if (!held.kept) this.out.keep(held.block, held.view);
      held.kept = true;
    }
  }
}
