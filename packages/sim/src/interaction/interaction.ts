import {
  ConsensusError,
  type EngineDefinition,
  type EngineStatus,
  type Header,
  invariant,
  type LeaderSchedule,
} from '@consensus-engines/core';
import type { Forger } from '@consensus-engines/core/testing';
import { parseScenario, type ScenarioFile, type Violation } from '@consensus-engines/formats';
import { maxPacketBytes, Packet } from '@consensus-engines/replica';
import { toSimEngine } from '../chain-setup.js';
import { Cluster } from '../cluster.js';
import { asksToBuild } from '../load.js';
import type { SimNode } from '../node.js';
import type { NodeHooks, SimEngine, SimulationOptions } from '../options.js';
import { HeldTimers } from './held-timers.js';
import { Transcript } from './transcript.js';

const MAX_SETTLE_WAVES = 200;

export interface InteractionOptions extends Pick<SimulationOptions, 'twins' | 'app'> {
  readonly engine: EngineDefinition | SimEngine;
  readonly nodes?: number;
  /** Other settings, such as `weights`, `options` or `disk`. Those of links, load and faults have no effect. */
  readonly scenario?: ScenarioFile;
  /** They run the honest engine, but the script may forge their messages and the checkers ignore them. */
  readonly faulty?: readonly number[];
  /** A schedule, or the leaders of the rounds from 0 on, repeated. By default, the engine's own. */
  readonly leaders?: LeaderSchedule | readonly number[];
  /** By default each node is given a transaction whenever it sets out to build. False leaves that to `submit`. */
  readonly backlog?: boolean;
}

/** A packet that waits for the script. Nodes are named by instance: a twin's copy follows the other nodes. */
export interface Held<Message = unknown> {
  readonly from: number;
  readonly to: number;
  readonly kind: string;
  /** Undefined, like the next two, on the host's own packets. */
  readonly message?: Message;
  readonly height?: number;
  readonly round?: number;
  readonly packet: Packet;
}

type OneOrMore<Item> = Item | readonly Item[];

/** A missing key matches everything. */
export interface Selection<Message = unknown> {
  readonly kind?: OneOrMore<string>;
  readonly from?: OneOrMore<number>;
  readonly to?: OneOrMore<number>;
  /** Both ends are among these. */
  readonly among?: readonly number[];
  readonly height?: OneOrMore<number>;
  readonly round?: OneOrMore<number>;
  readonly where?: (held: Held<Message>) => boolean;
}

/** Real replicas, with the safety checkers on, whose every message and engine timer waits for the script. */
export class Interaction<Message = unknown> {
  readonly cluster: Cluster;
  readonly transcript = new Transcript();
  #held: Held<Message>[] = [];
  readonly #timers: HeldTimers[] = [];
  #leaders: InteractionOptions['leaders'];
  #transactions = 0;

  constructor(private readonly options: InteractionOptions) {
    const { engine, nodes, twins, app, leaders } = options;
    this.#leaders = leaders;
    this.cluster = new Cluster(parseScenario({ nodes, network: { delay: '0ms' }, ...options.scenario }), {
      engines: [engine],
      twins,
      app,
      leaders: leaders && (() => (height, round, parent) => this.#leaderOf(height, round, parent)),
      hooks: (node) => this.#hooksFor(node),
      filter: (from, to, packet) => this.#hold(from, to, packet),
    });
    if (options.backlog ?? true) this.#keepBuildersSupplied();
    for (const node of this.cluster.nodes) node.start();
    this.wait(0);
  }

  /** Empty while all is well. */
  get violations(): readonly Violation[] {
    return this.cluster.violations;
  }

  /** What each instance has committed. */
  get heights(): number[] {
    return this.cluster.nodes.map((node) => node.height);
  }

  held(selection: Selection<Message> = {}): Held<Message>[] {
    return this.#held.filter((held) => isSelected(held, selection));
  }

  /** Delivers what is held now, in the order sent, and not what that causes. Says how many. */
  deliver(selection: Selection<Message> = {}): number {
    const chosen = this.#take(selection);
    for (const { from, to, packet } of chosen) {
      this.#node(to).deliver(this.#node(from), packet);
      this.wait(0);
    }
    return chosen.length;
  }

  drop(selection: Selection<Message> = {}): number {
    return this.#take(selection).length;
  }

  /**
   * Delivers again and again, until nothing selected is left or each of the running receivers has committed
   * `blocks` more than the highest of them has now.
   */
  settle(selection: Selection<Message> = {}, blocks = 1): void {
    const receivers = this.cluster.nodes.filter(
      ({ running, index, self }) =>
        running && self !== null && includes(selection.to, index) && includes(selection.among, index),
    );
    const goal = Math.max(...receivers.map((node) => node.height)) + blocks;
    for (let wave = 0; receivers.some((node) => node.height < goal) && !this.cluster.isBroken; wave++) {
      if (wave === MAX_SETTLE_WAVES || this.deliver(selection) === 0) return;
    }
  }

  /** The names of the timers that a node's engine has set. */
  timers(node: number): string[] {
    return this.#node(node).running ? [...(this.#timers[node]?.dueMs.keys() ?? [])] : [];
  }

  /** Moves the clock to when a timer is due, and fires it on those of the nodes that have it set. Says how many. */
  expire(name: string, nodes: OneOrMore<number> = [...this.cluster.nodes.keys()]): number {
    const chosen = [nodes].flat().filter((node) => this.timers(node).includes(name));
    for (const node of chosen) {
      const timers = this.#timers[node] as HeldTimers;
      this.wait(Math.max(0, (timers.dueMs.get(name) ?? 0) - this.cluster.clock.nowMs));
      timers.fire(name);
      this.wait(0);
    }
    return chosen.length;
  }

  /** Lets time pass for the host, which then syncs, fetches and writes. Engine timers stay held. */
  wait(durationMs: number): void {
    if (this.cluster.advance(this.cluster.clock.nowMs + durationMs)) return;
    throw new ConsensusError(
      'ASYNC_APPLICATION',
      'A script cannot wait for a promise. Use a synchronous application, or simulate().',
    );
  }

  /** It loses all that is not synced. What it has sent stays held. */
  crash(node: number): void {
    this.#node(node).disk.loseUnsynced();
    this.#node(node).crash();
  }

  /** Crashes it first, if it is running. */
  restart(node: number): void {
    this.crash(node);
    this.#node(node).start();
    this.wait(0);
  }

  submit(node: number, transaction: string | Uint8Array = `k=${++this.#transactions}`): void {
    this.#node(node).submit([typeof transaction === 'string' ? Buffer.from(transaction) : transaction]);
    this.wait(0);
  }

  /** Nodes must still agree on the leaders of the rounds that they have entered. */
  setLeaders(leaders: LeaderSchedule | readonly number[]): void {
    invariant(
      this.#leaders !== undefined,
      'setLeaders needs the `leaders` option, since engines ask for it as they start',
    );
    this.#leaders = leaders;
  }

  status(node: number): EngineStatus {
    const status = this.#node(node).replica?.status().engine;
    invariant(status, `node ${node} runs no engine`);
    return status;
  }

  /** The last block that a running node has committed. */
  tip(node: number): Header {
    const status = this.#node(node).replica?.status();
    invariant(status, `node ${node} is down`);
    return status.tip;
  }

  /** A faulty node's key, free of the signing guard. */
  forger(node: number): Forger {
    const { honest, epoch, self, key } = this.#node(node);
    invariant(
      !honest && epoch !== null && self !== null,
      `only a validator in \`faulty\` or \`twins\` can forge, and ${node} is not`,
    );
    return { epoch, self, sign: (statement) => epoch.signUnguarded(statement, self, key) };
  }

  /** Delivers a message from a faulty node at once. */
  inject(from: number, to: OneOrMore<number>, message: Message): void {
    const { definition } = toSimEngine(this.options.engine);
    const packet = Packet.ofEngine(this.forger(from).epoch.number, message, definition.describe(message));
    for (const receiver of [to].flat()) {
      this.#node(receiver).deliver(this.#node(from), packet);
      this.wait(0);
    }
  }

  #node(index: number): SimNode {
    const node = this.cluster.nodes[index];
    invariant(node, `there is no node ${index}`);
    return node;
  }

  #leaderOf(height: number, round: number, parent?: Header): number {
    const leaders = this.#leaders ?? [];
    return typeof leaders === 'function'
      ? leaders(height, round, parent)
      : (leaders[round % leaders.length] ?? 0);
  }

  #hooksFor({ index, id }: SimNode): NodeHooks {
    const timers = (this.#timers[index] = new HeldTimers());
    const { transcript } = this;
    return {
      ...timers.hooks((effects, definition) =>
        effects.forEach((effect) => transcript.addEffect(index, effect, definition)),
      ),
      faulty: this.options.faulty?.includes(id),
      listener: {
        finalized({ digest, height }, _proof, by): void {
          if (by === 'sync')
            transcript.add(index, `sync ${transcript.nameOf(digest)}, height ${height}`, true);
        },
      },
    };
  }

  /** Each node's transaction is its own, so rival blocks differ. */
  #keepBuildersSupplied(): void {
    this.cluster.watch({
      stepped: (node, step) => {
        // A node that is a quorum by itself would build for ever, so it is left to `submit`.
        if (!asksToBuild(step) || node.epoch?.validators.isQuorum([node.self ?? -1])) return;
        this.cluster.clock.after(0, () => node.submit([Buffer.from(`k=${++this.#transactions}`)]));
      },
    });
  }

  #hold(from: SimNode, to: SimNode, packet: Packet): false {
    const { kind, info } = packet;
    const { definition } = toSimEngine(this.options.engine);
    packet.open(maxPacketBytes(this.cluster.genesis));
    const message = info === null ? undefined : (packet.engineMessage(definition.message) as Message);
    this.#held.push({
      from: from.index,
      to: to.index,
      kind,
      message,
      height: info?.height,
      round: info?.round,
      packet,
    });
    return false;
  }

  #take(selection: Selection<Message>): Held<Message>[] {
    const chosen = new Set(this.held(selection));
    this.#held = this.#held.filter((held) => !chosen.has(held));
    return [...chosen];
  }
}

function includes<Item>(wanted: OneOrMore<Item> | undefined, item: Item | undefined): boolean {
  return wanted === undefined || (Array.isArray(wanted) ? wanted.includes(item) : wanted === item);
}

function isSelected<Message>(held: Held<Message>, selection: Selection<Message>): boolean {
  return (
    includes(selection.kind, held.kind) &&
    includes(selection.from, held.from) &&
    includes(selection.to, held.to) &&
    includes(selection.among, held.from) &&
    includes(selection.among, held.to) &&
    includes(selection.height, held.height) &&
    includes(selection.round, held.round) &&
    (selection.where?.(held) ?? true)
  );
}
