import type { RunResult, Timeline, Violation } from '@consensus-engines/formats';
import { disagreement } from './chains.js';
import type { Activity, Commit } from './ipc.js';
import { idOf, type Network } from './network.js';
import { Durations, RecentMap, round } from './samples.js';
import { nowMs } from './time.js';

const REMEMBERED_BLOCKS = 20_000;
const REMEMBERED_SAMPLES = 50_000;
const MAX_VIOLATIONS = 10;
const MAX_TIMELINE_POINTS = 1000;
/** What "now" means in the live figures. */
const LIVE_WINDOW_MS = 3000;

export interface LiveFigures {
  readonly txPerSecond: number;
  /** The median over the load that was sent through this node. */
  readonly latencyMs?: number;
}

interface NodeTotals {
  height: number;
  lastCommitMs?: number;
  bytesSent: number;
  cpuMs: number;
  peakMemoryBytes: number;
  recent: { readonly atMs: number; readonly transactions: number; readonly latenciesMs: readonly number[] }[];
}

/** Reports from two processes come in any order, so a finalization can be heard of before its proposal. */
interface BlockTimes {
  proposedMs?: number;
  readonly finalizedMs: number[];
}

/** Turns the nodes' reports into a run's figures, and checks each commit against the other nodes'. */
export class Meter {
  readonly violations: Violation[] = [];
  /** Committed since the nodes were launched, each counted once. */
  blocks = 0;
  transactions = 0;
  /** When the chain last grew. */
  lastBlockMs = -Infinity;
  #height = 0;
  readonly #createdMs = nowMs();
  readonly #nodes = new Map<number, NodeTotals>();
  readonly #marks = new RecentMap<number, [node: number, mark: string]>(REMEMBERED_BLOCKS);
  readonly #times = new RecentMap<string, BlockTimes>(REMEMBERED_BLOCKS);
  readonly #awaited = new RecentMap<string, { node: number; dueMs: number }>(REMEMBERED_SAMPLES);
  readonly #evidence = new Map<string, { node: number; kind: string }>();
  readonly #finality = new Durations();
  readonly #interval = new Durations();
  readonly #latency = new Durations();
  readonly #sent = { gossip: { messages: 0, bytes: 0 }, other: { messages: 0, bytes: 0 } };
  #timeline: Timeline['commits'] = [];
  #blocksPerPoint = 1;

  constructor(
    private readonly network: Network,
    private readonly isHonest: (id: number) => boolean,
  ) {}

  startedAt(id: number, height: number): void {
    const node = this.#totalsOf(id);
    node.height = Math.max(node.height, height);
    node.lastCommitMs = undefined;
    if (this.blocks === 0) this.#height = Math.max(this.#height, height);
  }

  /** Times a sampled transaction, from when it was due until it commits on the node that it was sent to. */
  expect(transactionId: string, node: number, dueMs: number): void {
    this.#awaited.set(transactionId, { node, dueMs });
  }

  record(id: number, activity: Activity): void {
    const node = this.#totalsOf(id);
    node.cpuMs += activity.cpuMs;
    node.peakMemoryBytes = Math.max(node.peakMemoryBytes, activity.peakMemoryBytes);
    for (const key of ['gossip', 'other'] as const) {
      this.#sent[key].messages += activity.sent[key].messages;
      this.#sent[key].bytes += activity.sent[key].bytes;
      node.bytesSent += activity.sent[key].bytes;
    }
    node.height = activity.commits.at(-1)?.height ?? node.height;
    for (const { digest, atMs } of activity.proposed)
      this.#time(digest, (times) => (times.proposedMs = Math.min(times.proposedMs ?? atMs, atMs)));
    if (!this.isHonest(id)) return;

    for (const { digest, atMs } of activity.finalized)
      this.#time(digest, (times) => times.finalizedMs.push(atMs));
    for (const commit of activity.commits) this.#recordCommit(id, node, commit);
    for (const { identity, kind } of activity.evidence) {
      const offender = idOf(this.network, identity);
      if (offender !== undefined) this.#evidence.set(`${offender} ${kind}`, { node: offender, kind });
    }
    node.recent = node.recent.filter(({ atMs }) => atMs > nowMs() - LIVE_WINDOW_MS);
  }

  heightOf(id: number): number {
    return this.#totalsOf(id).height;
  }

  live(id: number): LiveFigures {
    const fromMs = Math.max(nowMs() - LIVE_WINDOW_MS, this.#createdMs);
    const recent = this.#totalsOf(id).recent.filter(({ atMs }) => atMs > fromMs);
    const latenciesMs = recent.flatMap((commit) => commit.latenciesMs).sort((a, b) => a - b);
    const transactions = recent.reduce((sum, commit) => sum + commit.transactions, 0);
    return {
      txPerSecond: (1000 * transactions) / (nowMs() - fromMs),
      latencyMs: latenciesMs[latenciesMs.length >> 1],
    };
  }

  /** The figures of a run whose load and faults went from `fromMs` to `toMs`. */
  figures(fromMs: number, toMs: number, faults: Timeline['faults'] = []): Partial<RunResult> {
    const { blocks, transactions } = this;
    const { gossip, other } = this.#sent;
    const perBlock = ({ messages, bytes }: typeof gossip): NonNullable<RunResult['gossip']> => ({
      messagesPerBlock: round(messages / blocks),
      bytesPerBlock: round(bytes / blocks),
    });
    const commits = this.#timeline.map((point) => ({
      ...point,
      atMs: round(Math.max(0, point.atMs - fromMs)),
    }));
    return {
      blocks,
      transactions,
      txPerSecond: round((1000 * transactions) / Math.max(1, toMs - fromMs)),
      finalityMs: this.#finality.percentiles(),
      blockIntervalMs: this.#interval.percentiles(),
      latencyMs: this.#latency.percentiles(),
      ...(blocks > 0 && { ...perBlock(other), gossip: perBlock(gossip) }),
      evidence: [...this.#evidence.values()],
      finalityDistribution: this.#finality.distribution(),
      latencyDistribution: this.#latency.distribution(),
      timeline: { commits, faults },
      resources: this.network.nodes.flatMap(({ id }) => {
        const { cpuMs, peakMemoryBytes, bytesSent } = this.#totalsOf(id);
        const cpuPercent = round((100 * cpuMs) / (nowMs() - this.#createdMs));
        return cpuMs === 0 ? [] : [{ node: id, cpuPercent, peakMemoryBytes, bytesSent }];
      }),
    };
  }

  #recordCommit(id: number, node: NodeTotals, commit: Commit): void {
    const { height, atMs, transactions } = commit;
    this.#compare(id, commit);
    if (node.lastCommitMs !== undefined) this.#interval.add(atMs - node.lastCommitMs);
    node.lastCommitMs = atMs;
    const latenciesMs = commit.samples.flatMap((sample) => {
      const awaited = this.#awaited.get(sample);
      return awaited?.node === id ? [atMs - awaited.dueMs] : [];
    });
    for (const ms of latenciesMs) this.#latency.add(ms);
    node.recent.push({ atMs, transactions, latenciesMs });
    if (height <= this.#height) return;

    this.#height = height;
    this.blocks += 1;
    this.transactions += transactions;
    this.lastBlockMs = atMs;
    if (this.blocks % this.#blocksPerPoint !== 0) return;
    if (this.#timeline.push({ atMs, height, transactions: this.transactions }) < MAX_TIMELINE_POINTS) return;
    this.#timeline = this.#timeline.filter((_, index) => index % 2 === 1);
    this.#blocksPerPoint *= 2;
  }

  #compare(id: number, { height, digest, appHash }: Commit): void {
    const own: [number, string] = [id, `block ${digest} and state ${appHash}`];
    const first = this.#marks.get(height);
    if (first === undefined) this.#marks.set(height, own);
    else if (first[1] !== own[1] && this.violations.length < MAX_VIOLATIONS)
      this.violations.push(disagreement(height, first, own));
  }

  #time(digest: string, update: (times: BlockTimes) => void): void {
    const times = this.#times.get(digest) ?? { finalizedMs: [] };
    this.#times.set(digest, times);
    update(times);
    if (times.proposedMs === undefined) return;
    for (const atMs of times.finalizedMs.splice(0)) this.#finality.add(atMs - times.proposedMs);
  }

  #totalsOf(id: number): NodeTotals {
    const totals = this.#nodes.get(id) ?? {
      height: 0,
      bytesSent: 0,
      cpuMs: 0,
      peakMemoryBytes: 0,
      recent: [],
    };
    this.#nodes.set(id, totals);
    return totals;
  }
}
