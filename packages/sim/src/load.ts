import type { EngineStep } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import type { SimNode } from './node.js';

const KEYS = 1000;
const PROBE_BYTES = 32;
/** A fast load arrives in bunches this far apart. */
const MIN_TICK_MS = 1;

function keyValueTransaction(sequence: number, sizeBytes: number): Uint8Array {
  const start = `k${sequence % KEYS}=${sequence}`;
  const transaction = Buffer.allocUnsafe(Math.max(sizeBytes, start.length)).fill(0x2e);
  for (let at = 0; at < start.length; at++) transaction[at] = start.charCodeAt(at);
  return transaction;
}

export function asksToBuild({ effects }: EngineStep): boolean {
  return effects.some((effect) => effect.type === 'build');
}

/** The clients. They send at a steady rate, whatever the answers, and pass over nodes that are down. */
export class Load {
  #sequence = 0;
  /** How many of the steady load's transactions have fallen due. */
  #offered = 0;
  #turn = 0;
  #isStopped = false;
  #lastTopUpMs = -Infinity;
  /** A backlog on a faultless network: each builder is handed all that is due, as if its pool had held it. */
  readonly #goesToBuilders: boolean;

  constructor(private readonly cluster: Cluster) {
    const { load, faults } = cluster.scenario;
    const { nodes } = cluster;
    this.#goesToBuilders =
      load.backlog &&
      faults.length === 0 &&
      load.to.length === nodes.length &&
      nodes.every((node) => node.honest);
  }

  start(): void {
    const { cluster } = this;
    const { load, baseTimeoutMs } = cluster.scenario;
    if (load.backlog) {
      cluster.watch({ stepped: (node, step) => asksToBuild(step) && this.#topUp(node) });
      // Some engines build only once they see a transaction.
      this.#every(baseTimeoutMs / 4, () => {
        if (cluster.ledger.owed.size === 0 && cluster.clock.nowMs > this.#lastTopUpMs)
          this.probe(cluster.nodes);
      });
    }
    if (load.rate > 0 && !this.#goesToBuilders)
      this.#every(Math.max(MIN_TICK_MS, 1000 / load.rate), () => this.#spread());
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** Gives one small transaction to the next of these nodes that takes it. */
  probe(nodes: readonly SimNode[]): void {
    const transaction = this.#next(Math.min(PROBE_BYTES, this.cluster.scenario.load.sizeBytes));
    for (let tries = 0; tries < nodes.length; tries++) {
      if (nodes[this.#turn++ % nodes.length]?.submit([transaction]).status === 'taken') return;
    }
  }

  #isOver(): boolean {
    return this.#isStopped || this.cluster.clock.nowMs > (this.cluster.scenario.load.untilMs ?? Infinity);
  }

  #every(periodMs: number, action: () => void): void {
    let ticks = 0;
    const tick = (): void => {
      if (this.#isOver()) return;
      action();
      this.cluster.clock.at(++ticks * periodMs, tick);
    };
    this.cluster.clock.after(0, tick);
  }

  #next(sizeBytes = this.cluster.scenario.load.sizeBytes): Uint8Array {
    return (this.cluster.options.transaction ?? keyValueTransaction)(this.#sequence++, sizeBytes);
  }

  #takeDueTimes(): number[] {
    const { rate } = this.cluster.scenario.load;
    const dueCount = rate === 0 ? 0 : Math.floor((this.cluster.clock.nowMs * rate) / 1000 + 1e-6) + 1;
    const times: number[] = [];
    while (this.#offered < dueCount) times.push((this.#offered++ * 1000) / rate);
    return times;
  }

  #spread(): void {
    const { cluster } = this;
    const times = this.#takeDueTimes();
    const targets: SimNode[] = [];
    for (const id of cluster.scenario.load.to) {
      for (const node of cluster.instancesOf(id)) if (node.ready && !node.paused) targets.push(node);
    }
    for (let share = 0; share < Math.min(times.length, targets.length); share++) {
      const own = times.filter((_, index) => index % targets.length === share);
      targets[(this.#turn + share) % targets.length]?.submit(
        own.map(() => this.#next()),
        own,
      );
    }
    this.#turn += times.length;
  }

  /** Top-ups are spaced, or a node that is a quorum by itself would make blocks for ever within one instant. */
  #topUp(node: SimNode): void {
    const { clock, scenario } = this.cluster;
    const gapMs = Math.max(MIN_TICK_MS, (scenario.network.delayMs ?? 0) / 2);
    if (this.#isOver() || this.#lastTopUpMs > clock.nowMs + gapMs * scenario.nodes) return;
    this.#lastTopUpMs = Math.max(clock.nowMs, this.#lastTopUpMs + gapMs);
    clock.at(this.#lastTopUpMs, () => {
      const times = this.#goesToBuilders ? this.#takeDueTimes() : [];
      if (times.length === 0) times.push(clock.nowMs);
      node.submit(
        times.map(() => this.#next()),
        times,
      );
    });
  }
}
