import { setTimeout as sleep } from 'node:timers/promises';
import { ConsensusError } from '@consensus-engines/core';
import { InputError, type Percentiles, type RunResult } from '@consensus-engines/formats';
import type { Activity } from '../ipc.js';
import type { TransactionMaker } from '../load.js';
import { Meter } from '../meter.js';
import type { Network, NetworkNode } from '../network.js';
import { Durations, medianBy, round } from '../samples.js';
import type { Testnet } from '../testnet.js';
import { nowMs, sleepUntil } from '../time.js';
import { closedLoop, type LoadOptions, openLoop } from './loads.js';
import { growth, type Reading, readNode } from './readings.js';
import { type Fates, Sender } from './sender.js';
import { workloadOf } from './workload.js';

const IDLE = { maxCommits: 200, minCommits: 5, maxMs: 1500, pauseMs: 5 };
/** Loads run this long, plus a few idle commits' time, before they are measured. */
const LEAD_IN_MS = 500;
/** How long the saturating clients' bursts queue, beyond a few idle commits' time. */
const QUEUE_MS = 400;
const IDLE_COMMITS_ALLOWED = 3;
/** On a slow chain a window is stretched to this many idle commits, as a shorter one might hold no block. */
const MIN_WINDOW_COMMITS = 10;
const DRAIN_POLL_MS = 100;
const PATIENCE = { minMs: 15_000, baseTimeouts: 20 };

export interface BenchTarget {
  readonly network: Network;
  /** The nodes that take load. */
  readonly nodes: readonly NetworkNode[];
  /** Only nodes that this process launched report finality, messages and their exact peak of memory. */
  readonly testnet?: Testnet;
}

export interface SessionOptions {
  readonly sizeBytes: number;
  readonly transaction?: TransactionMaker;
  /** Makes the measurement that is under way throw. */
  readonly signal?: AbortSignal;
}

/** One load, measured over one window. */
export interface Step {
  readonly windowMs: number;
  readonly blocks: number;
  readonly transactions: number;
  readonly txPerSecond: number;
  readonly latency: Durations;
  /** From the load's start until its last answer. */
  readonly fates: Fates;
  /** What each node's totals grew by in the window. */
  readonly nodes: readonly Reading[];
  readonly loadCpuPercent: number;
  readonly reported: Partial<RunResult>;
}

interface Mark {
  readonly atMs: number;
  readonly cpuMs: number;
  readonly readings: readonly Reading[];
  /** No more of the chain's transactions than this can be ours. */
  readonly ours: number;
}

/** Measurements of one running network, through its RPC. Each begins and ends with nothing left to commit. */
export class BenchSession {
  /** Each node's highest resident memory, as far as it is known. */
  readonly peakMemoryBytes = new Map<number, number>();
  readonly #sender: Sender;
  readonly #signal: AbortSignal;
  #idleMs: number | undefined;

  constructor(
    private readonly target: BenchTarget,
    { sizeBytes, transaction, signal = new AbortController().signal }: SessionOptions,
  ) {
    this.#sender = new Sender(workloadOf(sizeBytes, transaction));
    this.#signal = signal;
    target.testnet?.on('activity', (id, { peakMemoryBytes }) => this.#noteMemory(id, peakMemoryBytes));
  }

  /** Why a transaction was last rejected or went unanswered. */
  get lastProblem(): string | undefined {
    return this.#sender.lastProblem;
  }

  async read(): Promise<Reading[]> {
    const readings = await Promise.all(this.target.nodes.map(readNode));
    for (const { node, memoryBytes } of readings) this.#noteMemory(node, memoryBytes);
    return readings;
  }

  /** Times `broadcast_tx_commit`, one at a time, through each node in turn. */
  async idleLatency(maxCommits = IDLE.maxCommits): Promise<Percentiles | undefined> {
    const { nodes } = this.target;
    const latency = new Durations();
    const endMs = nowMs() + IDLE.maxMs;
    for (let done = 0; done < maxCommits && (done < IDLE.minCommits || nowMs() < endMs); done++) {
      await sleep(IDLE.pauseMs, undefined, { signal: this.#signal });
      const startMs = nowMs();
      await this.#commitOne(nodes[done % nodes.length] as NetworkNode);
      latency.add(nowMs() - startMs);
    }
    this.#idleMs = latency.percentiles()?.p50;
    return latency.percentiles();
  }

  /** As much as the chain takes. */
  async saturate(windowMs: number, warmUpMs = 0): Promise<Step> {
    const targetMs = QUEUE_MS + IDLE_COMMITS_ALLOWED * (await this.#commitMs());
    return this.#measure((options) => closedLoop(targetMs, options), windowMs, warmUpMs);
  }

  /** So many transactions a second, whatever the chain takes. */
  offer(rate: number, windowMs: number, warmUpMs = 0): Promise<Step> {
    return this.#measure((options) => openLoop(rate, options), windowMs, warmUpMs);
  }

  /** How long an idle commit takes. Measuring it also finds out early if the chain rejects the load. */
  async #commitMs(): Promise<number> {
    if (this.#idleMs === undefined) await this.idleLatency(IDLE.minCommits);
    return this.#idleMs ?? 0;
  }

  async #commitOne(node: NetworkNode): Promise<void> {
    const before = { ...this.#sender.fates };
    const outcome = await this.#sender.commit(node);
    if (outcome === 'committed') return;
    if (outcome === 'late')
      throw new ConsensusError('STALLED', `Node ${node.id} did not commit a single transaction in time.`);
    const { rejected, refused } = growth(before, this.#sender.fates);
    if (rejected === 0)
      throw new ConsensusError(
        'UNREACHABLE',
        refused ? `Node ${node.id} has a full pool.` : `${this.lastProblem}`,
      );
    throw new InputError(
      'BAD_VALUE',
      `Node ${node.id} rejects the load: ${this.lastProblem}. Change --tx-size, or give --app a module that exports transaction(sequence, sizeBytes).`,
    );
  }

  async #measure(
    load: (options: LoadOptions) => Promise<void>,
    windowMs: number,
    warmUpMs: number,
  ): Promise<Step> {
    const { network, nodes, testnet } = this.target;
    const sender = this.#sender;
    const commitMs = await this.#commitMs();
    const leadInMs = LEAD_IN_MS + IDLE_COMMITS_ALLOWED * commitMs;
    const fatesBefore = { ...sender.fates };
    const start = await this.#mark();
    const fromMs = nowMs() + Math.max(warmUpMs, leadInMs);
    const latency = new Durations();
    const onSample = (dueMs: number): void => void (dueMs >= fromMs && latency.add(nowMs() - dueMs));
    const meter = new Meter(network, () => true);
    const record = (id: number, activity: Activity): void => meter.record(id, activity);
    const ending = new AbortController();
    const loading = load({ sender, nodes, signal: ending.signal, onSample });

    let from: Mark, to: Mark;
    try {
      from = await this.#mark(fromMs);
      testnet?.on('activity', record);
      to = await this.#mark(from.atMs + Math.max(windowMs, MIN_WINDOW_COMMITS * commitMs));
    } finally {
      testnet?.off('activity', record);
      ending.abort();
    }
    await this.#drain(start, fatesBefore, loading);

    // Other clients of an attached network must not count, so a node is credited with no more than we sent.
    const committed = (mark: Mark, index: number): number =>
      Math.min(mark.ours - start.ours, between(start, mark)[index]?.transactions ?? 0);
    const grown = between(from, to).map((node, index) => ({
      ...node,
      transactions: committed(to, index) - committed(from, index),
    }));
    const middle = medianBy(grown, ({ transactions, atMs }) => transactions / atMs) as Reading;
    return {
      windowMs: middle.atMs,
      blocks: middle.height,
      transactions: middle.transactions,
      txPerSecond: round((1000 * middle.transactions) / middle.atMs),
      latency,
      fates: growth(fatesBefore, sender.fates),
      nodes: grown,
      loadCpuPercent: round((100 * (to.cpuMs - from.cpuMs)) / (to.atMs - from.atMs)),
      reported: testnet ? meter.figures(from.atMs, to.atMs) : {},
    };
  }

  async #mark(atMs = 0): Promise<Mark> {
    await sleepUntil(atMs, this.#signal);
    this.#signal.throwIfAborted();
    const readings = await this.read();
    const { fates, pending } = this.#sender;
    const { user, system } = process.cpuUsage();
    const ours = fates.accepted + fates.unanswered + pending;
    return { atMs: nowMs(), cpuMs: (user + system) / 1000, readings, ours };
  }

  /** Waits until every node has committed all that was accepted. Throws if they stop short of that. */
  async #drain(start: Mark, fatesBefore: Fates, loading: Promise<void>): Promise<void> {
    const { baseTimeoutMs } = this.target.network.genesis.parameters;
    const patienceMs = Math.max(PATIENCE.minMs, PATIENCE.baseTimeouts * baseTimeoutMs);
    for (let fewest = -1, sinceMs = nowMs(); ;) {
      const mark = await this.#mark(nowMs() + DRAIN_POLL_MS);
      const counts = between(start, mark).map(({ transactions }) => transactions);
      const accepted = this.#sender.fates.accepted - fatesBefore.accepted;
      const least = Math.min(...counts);
      if (least >= accepted && this.#sender.pending === 0) return loading;
      if (least > fewest) [fewest, sinceMs] = [least, nowMs()];
      if (nowMs() - sinceMs < patienceMs) continue;
      throw new ConsensusError(
        'STALLED',
        `Of ${accepted} accepted transactions the nodes committed ${counts.join(', ')}, and the slowest no more for ${patienceMs / 1000} s. Their pools hold ${mark.readings.map(({ pooled }) => pooled).join(', ')}.`,
      );
    }
  }

  #noteMemory(id: number, bytes: number): void {
    this.peakMemoryBytes.set(id, Math.max(bytes, this.peakMemoryBytes.get(id) ?? 0));
  }
}

function between(from: Mark, to: Mark): Reading[] {
  return to.readings.map((after, index) => ({
    ...growth(from.readings[index] as Reading, after),
    node: after.node,
  }));
}
