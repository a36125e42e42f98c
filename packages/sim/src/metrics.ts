import type { Block } from '@consensus-engines/core';
import type { RunResult, Timeline } from '@consensus-engines/formats';
import type { CommittedBlock, Packet } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import type { FaultSchedule } from './faults.js';
import { Finality } from './finality.js';
import { Histogram, rounded } from './histogram.js';
import type { SimNode } from './node.js';
import { Recovery } from './recovery.js';
import type { Watcher } from './watcher.js';

/** A longer run keeps every second point, then every fourth, and so on. */
const MAX_TIMELINE_POINTS = 1000;

interface Volume {
  messages: number;
  bytes: number;
}

/** Measures a run. Nothing is kept for each message. */
export class Metrics implements Watcher {
  readonly #finality: Finality;
  readonly #interval = new Histogram();
  readonly #lastCommitMs: (number | undefined)[] = [];
  readonly #protocol: Volume = { messages: 0, bytes: 0 };
  readonly #gossip: Volume = { messages: 0, bytes: 0 };
  readonly #byNode: Volume[];
  #commits: Timeline['commits'] = [];
  #stride = 1;
  #latest = { atMs: 0, height: 0, transactions: 0 };
  readonly #recovery: Recovery;

  constructor(
    private readonly cluster: Cluster,
    private readonly faults: FaultSchedule,
  ) {
    cluster.watch((this.#recovery = new Recovery(cluster, faults)));
    this.#finality = new Finality(cluster.nodes.length);
    this.#byNode = cluster.nodes.map(() => ({ messages: 0, bytes: 0 }));
  }

  sent(from: SimNode, _to: SimNode, packet: Packet): void {
    // Each node asks each peer for its height at the start. In a short run, that would make any protocol look quadratic.
    if (packet.traffic === 'background' && this.#latest.height === 0) return;
    add(packet.traffic === 'gossip' ? this.#gossip : this.#protocol, packet);
    add(this.#byNode[from.index] as Volume, packet);
    const proposed = packet.info?.proposes;
    if (proposed !== undefined) this.#finality.proposed(proposed, from.nowMs);
  }

  finalized(node: SimNode, block: Block): void {
    if (node.honest) this.#finality.finalized(block, node.nowMs);
  }

  committed(node: SimNode): void {
    const lastMs = this.#lastCommitMs[node.index];
    if (node.honest && lastMs !== undefined) this.#interval.add(node.nowMs - lastMs);
    this.#lastCommitMs[node.index] = node.nowMs;
  }

  extended({ block, transactions }: CommittedBlock): void {
    const { clock, scenario, options } = this.cluster;
    if (block.height > (scenario.blocks ?? Infinity) && !options.untilLive) return;
    this.#latest = {
      atMs: rounded(clock.nowMs),
      height: block.height,
      transactions: this.#latest.transactions + transactions.count,
    };
    if (block.height % this.#stride === 0) this.#commits.push(this.#latest);
    if (this.#commits.length > MAX_TIMELINE_POINTS) {
      this.#stride *= 2;
      this.#commits = this.#commits.filter(({ height }) => height % this.#stride === 0);
    }
  }

  /** The figures so far. Those that nothing was measured for are undefined. */
  read(): Partial<RunResult> {
    const { clock, nodes, ledger, scenario } = this.cluster;
    const { height: blocks, transactions } = this.#latest;
    const perSecond = (amount: number): number =>
      clock.nowMs > 0 ? rounded((amount * 1000) / clock.nowMs) : 0;
    const perBlock = ({ messages, bytes }: Volume): { messagesPerBlock: number; bytesPerBlock: number } => ({
      messagesPerBlock: rounded(messages / blocks),
      bytesPerBlock: rounded(bytes / blocks),
    });
    const busiest = this.#byNode.reduce((most, volume) => (volume.bytes > most.bytes ? volume : most));
    const commits =
      this.#commits.at(-1) === this.#latest || blocks === 0
        ? [...this.#commits]
        : [...this.#commits, this.#latest];
    return {
      blocks,
      transactions,
      txPerSecond: perSecond(transactions),
      heights: nodes.slice(0, scenario.nodes + scenario.observers).map((node) => node.height),
      ...this.#finality.read(),
      blockIntervalMs: this.#interval.percentiles(),
      latencyMs: ledger.latency.percentiles(),
      ...(blocks > 0 && {
        ...perBlock(this.#protocol),
        gossip: perBlock(this.#gossip),
        busiestNode: {
          node: nodes[this.#byNode.indexOf(busiest)]?.id ?? 0,
          ...perBlock(busiest),
          bytesPerSecond: perSecond(busiest.bytes),
        },
      }),
      recoveryMs: this.#recovery.pauseMs,
      latencyDistribution: ledger.latency.distribution(),
      timeline: { commits, faults: [...this.faults.happened] },
      virtualMs: rounded(clock.nowMs),
    };
  }
}

function add(volume: Volume, packet: Packet): void {
  volume.messages++;
  volume.bytes += packet.bytes.length;
}
