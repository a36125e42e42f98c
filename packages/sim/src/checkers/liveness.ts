import type { Stall } from '@consensus-engines/formats';
import { formatDuration } from '@consensus-engines/formats/internal';
import type { Cluster } from '../cluster.js';
import type { Load } from '../load.js';
import type { Operator } from '../operator.js';
import type { Watcher } from '../watcher.js';
import { type Connected, connectedNodes } from './connectivity.js';
import { explainStall } from './stall.js';

const DEFAULT_BLOCKS_AFTER_FAULTS = 20;

export interface LivenessVerdict {
  readonly liveness: 'ok' | 'stalled';
  /** Also given, with `ok`, where no quorum is left to owe progress. */
  readonly stall?: Stall;
}

/** Decides whether the honest, connected nodes go on committing once the faults have ended. */
export class LivenessChecker implements Watcher {
  #connected: Connected | null = null;
  /** The chain's height when the nodes, links or validators last changed. */
  #disturbedHeight = 0;
  #lastCommitMs = 0;
  #hasNews = true;
  #hasReached = false;

  constructor(
    private readonly cluster: Cluster,
    private readonly load: Load,
    private readonly operator: Operator,
  ) {}

  get connected(): Connected {
    return (this.#connected ??= connectedNodes(this.cluster));
  }

  changed(): void {
    this.#connected = null;
    this.#disturbedHeight = this.cluster.top.height;
    this.#hasNews = true;
  }

  committed(): void {
    this.#hasNews = true;
  }

  extended(): void {
    this.#lastCommitMs = this.cluster.clock.nowMs;
  }

  /** Something that the verdict depends on may have changed without a commit. */
  review(): void {
    this.#hasNews = true;
  }

  /**
   * How long any one step of progress may take. Timeouts that doubled through the faults last about as long
   * as those did, and each validator may then waste a turn.
   */
  boundMs(faultsEndedMs: number): number {
    const { scenario, network, nodes } = this.cluster;
    const { baseTimeoutMs, idleIntervalMs, app, disk } = scenario;
    const linkMs =
      Math.max(...network.model.delayMs.map((row) => Math.max(...row))) + (scenario.network.jitterMs ?? 0);
    const slowMs = network.faults.slows.reduce((sum, { byMs }) => sum + byMs, 0);
    const hopMs = linkMs + slowMs + (disk.syncMs ?? 0) + app.buildMs + app.verifyMs;
    return 2 * faultsEndedMs + (20 + 5 * nodes.length) * (baseTimeoutMs + idleIntervalMs + 4 * hopMs);
  }

  /** Whether every connected node has reached a height. */
  hasReached(height: number): boolean {
    if (!this.#hasNews) return this.#hasReached;
    this.#hasNews = false;
    const { nodes } = this.connected;
    return (this.#hasReached = nodes.length > 0 && nodes.every((node) => node.height >= height));
  }

  isQuietFor(durationMs: number, sinceMs: number): boolean {
    return this.cluster.clock.nowMs - Math.max(sinceMs, this.#lastCommitMs) > durationMs;
  }

  /** Runs on, with no load but probes, until the nodes have done what they owe or a step takes longer than the bound. */
  async judge(faultsEndedMs: number, needsNewBlock: boolean): Promise<LivenessVerdict> {
    const { cluster, operator } = this;
    const { clock, top, options, scenario } = cluster;
    const boundMs = this.boundMs(faultsEndedMs);
    const hadFaults =
      faultsEndedMs > 0 || options.untilLive === true || cluster.nodes.some((node) => !node.honest);
    const blocksOwed = hadFaults ? 1 + (options.blocksAfterFaults ?? DEFAULT_BLOCKS_AFTER_FAULTS) : 0;
    let goal = Math.max(top.height + (needsNewBlock ? 1 : 0), this.#disturbedHeight + blocksOwed);
    let best = { height: -1, owed: Infinity, atMs: clock.nowMs };
    let probed = { height: -1, atMs: -Infinity };
    let wasChanging = !operator.isIdle;

    for (;;) {
      this.#hasNews = false;
      const { nodes, hasQuorum } = this.connected;
      if (cluster.isBroken) return { liveness: 'ok' };
      if (!hasQuorum) return { liveness: 'ok', stall: this.#explainNoQuorum() };
      if (wasChanging && operator.isIdle) {
        goal = Math.max(goal, top.height + blocksOwed);
        best = { ...best, atMs: clock.nowMs };
        wasChanging = false;
      }
      const height = nodes.reduce((lowest, node) => Math.min(lowest, node.height), goal);
      const owed = height < goal ? Infinity : this.#countOwed();
      if (owed === 0 && operator.isIdle) return { liveness: 'ok' };
      if (height > best.height || owed < best.owed) best = { height, owed, atMs: clock.nowMs };
      if (clock.nowMs - best.atMs > boundMs) {
        return {
          liveness: 'stalled',
          stall: explainStall(cluster, this.#describeFailure(goal, boundMs), best.atMs),
        };
      }
      // An idle chain need not make blocks.
      const isProbeDue = top.height > probed.height || clock.nowMs - probed.atMs > scenario.baseTimeoutMs;
      if (top.height < goal && isProbeDue) {
        probed = { height: top.height, atMs: clock.nowMs };
        this.load.probe(nodes);
      }
      await cluster.run(Infinity, () => this.#hasNews);
    }
  }

  #countOwed(): number {
    const { owed } = this.cluster.ledger;
    const { nodes } = this.connected;
    if (nodes.length === this.cluster.nodes.length) return owed.size;
    const connected = new Set(nodes);
    let count = 0;
    for (const { node } of owed.values()) if (connected.has(node)) count++;
    return count;
  }

  #describeFailure(goal: number, boundMs: number): string {
    const { top, ledger } = this.cluster;
    const { nodes } = this.connected;
    const within = `within ${formatDuration(Math.round(boundMs))}`;
    const behind = nodes.filter((node) => node.height < Math.min(goal, top.height)).map((node) => node.id);
    if (behind.length > 0)
      return `Node ${behind.join(', ')} came no closer to block ${top.height} ${within}.`;
    if (top.height < goal)
      return `No block followed block ${top.height} ${within}, though an honest quorum was connected.`;
    if (!this.operator.isIdle) return `The operator's change was not committed ${within}.`;
    const holders = nodes.filter((node) => [...ledger.owed.values()].some((owed) => owed.node === node));
    return `${this.#countOwed()} transactions accepted by node ${holders.map((node) => node.id).join(', ')} were not committed ${within}.`;
  }

  #explainNoQuorum(): Stall {
    const { quorumWeight } = this.cluster.top.epoch.validators;
    const headline = `No progress is owed: the honest nodes that can reach each other weigh ${this.connected.weight}, and a quorum is ${quorumWeight}.`;
    return explainStall(this.cluster, headline, this.#lastCommitMs);
  }
}
