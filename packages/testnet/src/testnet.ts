import { EventEmitter } from 'node:events';
import { ConsensusError } from '@consensus-engines/core';
import { type ByzantineStrategy, InputError, type NetworkSettings } from '@consensus-engines/formats';
import { buildLinkModel, type LinkFaults, NO_LINK_FAULTS } from '@consensus-engines/formats/internal';
import { readGenesis } from '@consensus-engines/node';
import { homePaths } from '@consensus-engines/node/internal';
import { genesisHeader } from '@consensus-engines/replica/internal';
import { diagnose } from './diagnosis.js';
import type { Activity, Conditions, Launch } from './ipc.js';
import { logPathOf } from './log-file.js';
import { Meter } from './meter.js';
import { editTestnetFile, type Network, networkPaths, nodeOf } from './network.js';
import { NodeProcess } from './node-process.js';
import { Reaper } from './reaper.js';
import { answering, isMember, type NodeReport, survey } from './survey.js';
import { pollUntil } from './time.js';

const LINK_TIMEOUT_MS = 30_000;
const UNSHAPED: NetworkSettings = { delayMs: 0, roundTrip: false, loss: 0, duplicate: 0, reorder: 0 };

export interface TestnetOptions {
  /** The path of a module that calls `hostNode`. It chooses the engines, which this package does not know. */
  readonly program: string;
  /** Handed to that program. */
  readonly settings?: Launch['settings'];
  /** Flags for Node.js itself, such as `--cpu-prof`. */
  readonly execArgv?: (id: number) => readonly string[];
  readonly links?: NetworkSettings;
  readonly byzantine?: Readonly<Record<number, ByzantineStrategy>>;
  /** Nodes that `start` leaves out, until `restart` names them. */
  readonly absent?: readonly number[];
}

export interface TestnetEvents {
  activity: [node: number, activity: Activity];
  warning: [node: number, message: string];
  /** A node ended without being told to. `halted` means that it gave up by itself. */
  death: [node: number, message: string, halted: boolean];
}

/** One process for each node of a network on this machine. None of them outlives this process. */
export class Testnet extends EventEmitter<TestnetEvents> {
  readonly meter: Meter;
  readonly #processes = new Map<number, NodeProcess>();
  readonly #skewsMs = new Map<number, number>();
  #reaper: Reaper | null = null;
  #links: NetworkSettings;
  #faults = NO_LINK_FAULTS;
  #sampleBelow = 0;
  #isPublished = false;

  constructor(
    readonly network: Network,
    private readonly options: TestnetOptions,
  ) {
    super();
    this.#links = options.links ?? UNSHAPED;
    this.meter = new Meter(network, (id) => this.isHonest(id));
  }

  /** Resolves once every node answers and has reached its peers. It then writes their pids to testnet.json. */
  async start(): Promise<void> {
    await this.#checkFolder();
    const ids = this.network.nodes.map(({ id }) => id).filter((id) => !this.options.absent?.includes(id));
    this.#reaper = new Reaper();
    try {
      await Promise.all(ids.map((id) => this.restart(id)));
      await this.#awaitLinks(ids.filter((id) => this.isHonest(id)));
    } catch (error) {
      await this.stop();
      throw error;
    }
    this.#isPublished = true;
    this.#publish();
  }

  /** Stops every node cleanly. The folder stays, and can be started again. */
  async stop(): Promise<void> {
    const reaper = this.#reaper;
    this.#reaper = null;
    await Promise.all([...this.#processes.values()].map((process) => process.stop()));
    reaper?.close();
    for (const { client } of this.network.nodes) client.close();
    this.#publish();
    this.#isPublished = false;
  }

  isHonest(id: number): boolean {
    return this.options.byzantine?.[id] === undefined;
  }

  stateOf(id: number): NodeProcess['state'] {
    return this.#processOf(id)?.state ?? 'down';
  }

  pidOf(id: number): number | undefined {
    return this.stateOf(id) === 'down' ? undefined : this.#processOf(id)?.child.pid;
  }

  /** As by `kill -9`. */
  async kill(id: number): Promise<void> {
    await this.#processOf(id)?.kill();
    this.#publish();
  }

  /** Starts a node that is down, and resolves once it serves. */
  async restart(id: number): Promise<void> {
    if (this.#reaper === null)
      throw new ConsensusError('NODE_STOPPED', `Node ${id} cannot start, as the testnet is not running.`);
    if (this.stateOf(id) === 'down') this.#spawn(id, this.#reaper);
    this.meter.startedAt(id, (await this.#processOf(id)?.started) ?? 0);
    this.#publish();
  }

  /** As by SIGSTOP. */
  pause(id: number): void {
    this.#processOf(id)?.pause();
  }

  resume(id: number): void {
    this.#processOf(id)?.resume();
  }

  get linkFaults(): LinkFaults {
    return this.#faults;
  }

  setLinkFaults(faults: LinkFaults): void {
    this.#faults = faults;
    this.#sendConditions();
  }

  /** Nodes that no group names form one more group. */
  partition(groups: readonly (readonly number[])[]): void {
    for (const id of groups.flat()) nodeOf(this.network, id);
    this.setLinkFaults({ ...this.#faults, partition: groups });
  }

  heal(): void {
    this.setLinkFaults(NO_LINK_FAULTS);
  }

  shapeLinks(links: NetworkSettings): void {
    this.#links = links;
    this.#sendConditions();
  }

  /** Makes a node's wall clock jump. It stays there across restarts. */
  skew(id: number, byMs: number): void {
    this.#skewsMs.set(id, (this.#skewsMs.get(id) ?? 0) + byMs);
    this.#sendConditions();
  }

  /** Has the nodes report the commit of each transaction whose id starts with a byte below this. */
  sampleTransactions(below: number): void {
    this.#sampleBelow = below;
    this.#sendConditions();
  }

  /** Like `survey`, but without waiting for nodes that this testnet has paused. */
  async survey(): Promise<NodeReport[]> {
    const asked = await survey({
      nodes: this.network.nodes.filter(({ id }) => this.stateOf(id) !== 'paused'),
    });
    return this.network.nodes.map(
      (node) => asked.find((report) => report.node === node) ?? { node, problem: 'paused' },
    );
  }

  #processOf(id: number): NodeProcess | undefined {
    return this.#processes.get(nodeOf(this.network, id).id);
  }

  #spawn(id: number, reaper: Reaper): void {
    const { program, settings = {}, byzantine, execArgv } = this.options;
    const { home } = nodeOf(this.network, id);
    const process = new NodeProcess({
      program,
      execArgv: execArgv?.(id) ?? [],
      launch: { id, home, byzantine: byzantine?.[id], settings },
      conditions: this.#conditionsOf(id),
      onActivity: (activity) => {
        this.meter.record(id, activity);
        this.emit('activity', id, activity);
      },
      onWarning: (message) => this.emit('warning', id, message),
      onDeath: (reason, failure) => {
        this.#publish();
        this.emit(
          'death',
          id,
          `Node ${id} stopped: ${reason} Its log is ${logPathOf(home)}`,
          failure !== null,
        );
      },
    });
    reaper.watch(process.child);
    this.#processes.set(id, process);
  }

  #conditionsOf(id: number): Conditions {
    const { nodes } = this.network;
    const { delayMs, jitterMs, loss, duplicate, reorder, bandwidthBitsPerSecond } = this.#links;
    const { partition, drops, slows } = this.#faults;
    const isShaped =
      delayMs !== 0 ||
      [
        jitterMs,
        loss,
        duplicate,
        reorder,
        bandwidthBitsPerSecond,
        partition,
        drops.length,
        slows.length,
      ].some(Boolean);
    const links = isShaped
      ? {
          nodes: nodes.map(({ identity }) => identity),
          model: buildLinkModel(this.#links, nodes.length),
          faults: this.#faults,
        }
      : null;
    return { links, skewMs: this.#skewsMs.get(id) ?? 0, sampleBelow: this.#sampleBelow };
  }

  #sendConditions(): void {
    for (const [id, process] of this.#processes)
      process.send({ type: 'conditions', conditions: this.#conditionsOf(id) });
  }

  async #checkFolder(): Promise<void> {
    const { dir, genesis, nodes } = this.network;
    const remote = nodes.find(({ rpc }) => !/^(127\.[\d.]+|\[::1\]|localhost)$/.test(new URL(rpc).hostname));
    if (remote !== undefined) {
      throw new InputError(
        'BAD_VALUE',
        `Node ${remote.id} of ${dir} is meant for ${remote.rpc}. Run "consensus node" on each host, or pass --base-port to move the network to loopback.`,
      );
    }
    const { digest } = genesisHeader(genesis);
    for (const { home } of nodes) {
      const own = readGenesis(homePaths(home).genesis);
      if (genesisHeader(own).digest === digest) continue;
      throw new InputError(
        'OTHER_GENESIS',
        `${home} belongs to another network: its genesis (chain id ${JSON.stringify(own.chainId)}) differs from ${networkPaths(dir).genesis}. Put the right home back, or choose an empty folder.`,
      );
    }
    const [running] = answering(await survey(this.network));
    if (running !== undefined) {
      throw new ConsensusError(
        'HOME_IN_USE',
        `Node ${running.node.id} of ${dir} is already running, at ${running.node.rpc}. Stop it first, or choose another folder.`,
      );
    }
  }

  /** Two nodes owe each other a link only if each has the other in its epoch. */
  async #awaitLinks(ids: readonly number[]): Promise<void> {
    const nodes = ids.map((id) => nodeOf(this.network, id));
    const areLinked = async (): Promise<boolean> => {
      const down = ids.find((id) => this.stateOf(id) === 'down');
      if (down !== undefined) {
        throw new ConsensusError(
          'NODE_DIED',
          `Node ${down} stopped before it reached its peers. See ${logPathOf(nodeOf(this.network, down).home)}`,
        );
      }
      const states = answering(await survey({ nodes })).map(({ state }) => state);
      return (
        states.length === nodes.length &&
        states.every((a) =>
          states.every(
            (b) =>
              a === b || a.peers.includes(b.identity) || !isMember(a, b.identity) || !isMember(b, a.identity),
          ),
        )
      );
    };
    if (await pollUntil(areLinked, LINK_TIMEOUT_MS)) return;
    const { lines } = diagnose(this.network, await survey(this.network));
    throw new ConsensusError(
      'NO_LINKS',
      [`The nodes did not reach each other within ${LINK_TIMEOUT_MS / 1000} s.`, ...lines].join('\n'),
    );
  }

  #publish(): void {
    if (!this.#isPublished) return;
    try {
      editTestnetFile(this.network, (file) => ({
        ...file,
        nodes: file.nodes.map((node) => ({ ...node, pid: this.pidOf(node.id) })),
      }));
    } catch (error) {
      this.emit('warning', 0, `Cannot update the pids in testnet.json: ${(error as Error).message}`);
    }
  }
}
