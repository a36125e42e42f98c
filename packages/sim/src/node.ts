import { type EngineDefinition, type Epoch, Payload } from '@consensus-engines/core';
import type { KeyPair } from '@consensus-engines/crypto';
import { createKvStore } from '@consensus-engines/kvstore';
import { type Driver, type Packet, Replica, type Submission } from '@consensus-engines/replica';
import { hostApplication } from './application.js';
import { type NodeKeys, START_WALL_MS } from './chain-setup.js';
import type { Cluster } from './cluster.js';
import { Disk } from './disk.js';
import { listenTo } from './node-listener.js';
import type { NodeHooks } from './options.js';
import { chargedKey, chargedScheme, receiveCostMs, syncCostMs } from './processing.js';
import { Uplink } from './uplink.js';

/** One machine: a production replica on a virtual processor, disk and uplink. */
export class SimNode {
  readonly identity: string;
  readonly key: KeyPair;
  readonly disk: Disk;
  /** A strategy's hooks, then the caller's, whose wrappers go around the strategy's. */
  hooks: readonly NodeHooks[] = [];
  honest = true;
  /** Null while it is down. */
  replica: Replica | null = null;
  /** Its replica has recovered, and takes input. */
  ready = false;
  paused = false;
  /** How often it has been started. */
  starts = 0;
  /** The last that it committed. */
  height = 0;
  epoch: Epoch | null = null;
  definition: EngineDefinition | null = null;
  /** Its validator index, or null if it follows. */
  self: number | null = null;
  skewMs = 0;
  joinsBySnapshot = false;
  uplink: Uplink | null = null;

  #busyUntilMs = 0;
  /** Inputs that wait because it is paused or busy. */
  #inbox: (() => void)[] = [];
  #inboxHead = 0;
  #isWakeSet = false;
  /** Packets that came while it was recovering. */
  #early: (() => void)[] = [];

  constructor(
    private readonly cluster: Cluster,
    /** Its place in `Cluster.nodes`. */
    readonly index: number,
    /** Its number in the scenario, which twins share. */
    readonly id: number,
    private readonly keys: NodeKeys,
  ) {
    this.identity = keys.identity;
    this.key = keys.key;
    const { disk, processing } = cluster.scenario;
    this.disk = new Disk(`node${id}/votes.log`, {
      syncMs: (bytes) => disk.syncMs ?? (processing ? syncCostMs(bytes) : 0),
      setTimer: (afterMs, action) => this.setTimer(afterMs, action),
      archive: (stored) => cluster.archive.encode(stored, this.honest),
    });
  }

  get running(): boolean {
    return this.replica !== null;
  }

  /** Ahead of the cluster's clock while it works off what the processing model has charged. */
  get nowMs(): number {
    return Math.max(this.cluster.clock.nowMs, this.#busyUntilMs);
  }

  /** Starts it from its disk, unless it is running. */
  start(): void {
    if (this.running) return;
    const { cluster, hooks } = this;
    const { scenario, options, scheme } = cluster;
    if (this.starts++ > 0) cluster.count('restart');
    const { bandwidthBitsPerSecond } = scenario.network;
    if (bandwidthBitsPerSecond !== undefined) this.uplink = new Uplink(cluster.clock, bandwidthBitsPerSecond);
    const charge = (costMs: number): void => void (this.#busyUntilMs = this.nowMs + costMs);
    const app = hooks.reduce(
      (inner, each) => each.wrapApp?.(inner) ?? inner,
      options.app?.(this) ?? createKvStore(),
    );
    this.replica = new Replica({
      genesis: cluster.genesis,
      scheme: scenario.processing ? chargedScheme(scheme, charge) : scheme,
      identity: this.identity,
      key: scenario.processing ? chargedKey(this.key, scheme, charge) : this.key,
      engines: cluster.engines.map(({ definition, testing }) =>
        hooks.reduce((inner, each) => each.wrapEngine?.(inner, testing) ?? inner, definition),
      ),
      app: hostApplication(app, this, cluster, cluster.random(`app/${this.index}/${this.starts}`)),
      driver: hooks.reduce((inner, each) => each.wrapDriver?.(inner) ?? inner, this.#createDriver()),
      listener: listenTo(this, cluster),
      leaders: options.leaders,
      retainBlocks: scenario.retainBlocks,
      joinBySnapshot: this.joinsBySnapshot,
      thresholdShares: this.keys.shares,
    });
    this.replica.start();
    cluster.changed();
  }

  /** Called once the replica has recovered. */
  takeEarlyPackets(): void {
    for (const input of this.#early.splice(0)) this.#handle(input);
  }

  crash(): void {
    if (this.replica === null) return;
    const { cluster } = this;
    this.replica.stop();
    this.replica = null;
    this.ready = this.paused = false;
    this.#inbox = [];
    this.#inboxHead = 0;
    this.#early = [];
    if (this.disk.crash(cluster.random(`disk/${this.index}/${this.starts}`))) cluster.count('torn-write');
    for (const watcher of cluster.watchers.stopped) watcher.stopped(this);
    cluster.changed();
  }

  /** Crashes it and erases its disk. It may then contradict its votes, so it counts as faulty if it had run. */
  wipe(): void {
    if (this.starts > 0) this.honest = false;
    this.crash();
    this.disk.wipe();
    this.height = 0;
  }

  pause(): void {
    this.paused = this.running;
    this.cluster.changed();
  }

  resume(): void {
    this.paused = false;
    this.#wake();
    this.cluster.changed();
  }

  /** Like a driver's timer: it waits while the node is paused or busy, and dies with a crash. */
  setTimer(afterMs: number, action: () => void): () => void {
    const { starts } = this;
    let isCancelled = false;
    const fire = (): void => {
      if (!isCancelled) action();
    };
    const event = this.cluster.clock.at(this.nowMs + afterMs, () => {
      if (this.starts === starts && this.running) this.#handle(fire);
    });
    return () => {
      isCancelled = true;
      event.action = null;
    };
  }

  /** Sends to each instance of a node, past any `send` hook. */
  transmit(to: number, packet: Packet): void {
    for (const receiver of this.cluster.instancesOf(to)) {
      if (receiver.id !== this.id) this.cluster.network.send(this, receiver, packet);
    }
  }

  /** A packet arrives. */
  deliver(from: SimNode, packet: Packet): void {
    if (!this.running) return;
    if (!this.ready) this.#early.push(() => this.#receive(from, packet));
    else if (this.#isFree()) this.#receive(from, packet);
    else this.#handle(() => this.#receive(from, packet));
  }

  /** Hands it a client's transactions. The checkers hold it to those that it accepts. */
  submit(transactions: readonly Uint8Array[], dueMs: readonly number[] = []): Submission {
    if (this.replica === null || !this.ready || this.paused) return { status: 'unavailable' };
    const payload = Payload.of(transactions);
    const submission = this.replica.submit(payload);
    this.cluster.ledger.submitted(this, payload, submission, dueMs);
    return submission;
  }

  /** Tells the replica that its link to a peer has come up. */
  connectTo(peer: SimNode): void {
    if (this.ready && peer.id !== this.id) this.#handle(() => this.replica?.connected(peer.identity));
  }

  #receive(from: SimNode, packet: Packet): void {
    const { watchers, scenario } = this.cluster;
    for (const watcher of watchers.delivered) watcher.delivered(from, this, packet);
    for (const hooks of this.hooks) if (hooks.receive?.(from, packet) === false) return;
    if (scenario.processing) this.#busyUntilMs = this.nowMs + receiveCostMs(packet.bytes.length);
    this.replica?.receive(from.identity, packet);
  }

  #createDriver(): Driver {
    const { cluster, disk } = this;
    const sender = this.hooks.find((hooks) => hooks.send !== undefined);
    return {
      nowMs: () => this.nowMs,
      wallMs: () => Math.max(0, Math.floor(START_WALL_MS + this.nowMs + this.skewMs)),
      setTimer: (afterMs, fire) => this.setTimer(afterMs, fire),
      send: (to, packet) =>
        sender?.send ? sender.send(cluster.idOf(to), packet) : this.transmit(cluster.idOf(to), packet),
      log: disk.log,
      store: disk.store,
    };
  }

  #isFree(): boolean {
    return !this.paused && this.#inbox.length === 0 && this.#busyUntilMs <= this.cluster.clock.nowMs;
  }

  #handle(input: () => void): void {
    if (this.#isFree()) return input();
    this.#inbox.push(input);
    this.#wake();
  }

  /** Takes the next input as soon as the node is free. */
  #wake(): void {
    if (this.#isWakeSet || this.paused || this.#inbox.length === 0) return;
    this.#isWakeSet = true;
    this.cluster.clock.at(this.#busyUntilMs, () => {
      this.#isWakeSet = false;
      if (this.paused) return;
      const input = this.#inbox[this.#inboxHead++];
      // Shifting a long queue for each input would take quadratic time.
      if (2 * this.#inboxHead >= this.#inbox.length) {
        this.#inbox.splice(0, this.#inboxHead);
        this.#inboxHead = 0;
      }
      input?.();
      this.#wake();
    });
  }
}
