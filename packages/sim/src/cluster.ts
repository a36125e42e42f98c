import type { Epoch } from '@consensus-engines/core';
import type { KeyPair, SignatureScheme } from '@consensus-engines/crypto';
import { InputError, type Scenario, type Violation } from '@consensus-engines/formats';
import { isPartitioned } from '@consensus-engines/formats/internal';
import type { Genesis } from '@consensus-engines/replica';
import { Archive } from './archive.js';
import { byzantineHooks } from './byzantine/index.js';
import { setUpChain, toSimEngine } from './chain-setup.js';
import { ChainChecker } from './checkers/chain.js';
import { ConductChecker } from './checkers/conduct.js';
import { Ledger } from './checkers/ledger.js';
import { SigningChecker } from './checkers/signing.js';
import { Clock } from './clock.js';
import { Network } from './network.js';
import { SimNode } from './node.js';
import type { SimEngine, SimulationOptions } from './options.js';
import { Random } from './random.js';
import { addWatcher, noWatchers, type Watcher, type Watchers } from './watcher.js';

/** One fault repeats at every later block. The first few reports of each checker say all that there is to say. */
const MAX_VIOLATIONS_PER_CHECKER = 3;
const MAX_EVENTS_PER_INSTANT = 200_000;
const MAX_EVENTS_PER_INSTANT_AND_LINK = 200;

/** Production replicas on one virtual clock and network, with the safety checkers watching. */
export class Cluster {
  readonly clock = new Clock();
  readonly archive = new Archive();
  readonly engines: readonly SimEngine[];
  readonly genesis: Genesis;
  readonly scheme: SignatureScheme;
  readonly adminKey: KeyPair;
  /** Validators, observers, and then the twins' copies. */
  readonly nodes: readonly SimNode[];
  readonly network: Network;
  readonly watchers: Watchers = noWatchers();
  readonly chain: ChainChecker;
  readonly conduct: ConductChecker;
  readonly ledger: Ledger;
  /** A fork comes first, and the others in order of time. */
  readonly violations: Violation[] = [];
  readonly rarePaths: Record<string, number> = {};
  /** From when progress is owed, as far as the caller's own faults go. */
  calmAtMs: number;
  /** Nothing more can be learnt from the run: the chain has forked, or time has stopped. */
  isBroken = false;

  readonly #ids = new Map<string, number>();
  readonly #instances: SimNode[][];
  readonly #pending: Promise<() => void>[] = [];
  readonly #maxEventsPerInstant: number;

  constructor(
    readonly scenario: Scenario,
    readonly options: SimulationOptions,
  ) {
    this.engines = options.engines.map(toSimEngine);
    const { genesis, scheme, keys, adminKey } = setUpChain(scenario, this.engines);
    this.genesis = genesis;
    this.scheme = scheme;
    this.adminKey = adminKey;
    this.calmAtMs = options.calmAtMs ?? 0;
    this.network = new Network(this);
    this.nodes = [...keys.keys(), ...(options.twins ?? [])].map((id, index) => {
      const own = keys[id];
      if (own === undefined)
        throw new InputError('BAD_VALUE', `There is no node ${id} to twin. Name one below ${keys.length}.`);
      this.#ids.set(own.identity, id);
      return new SimNode(this, index, id, own);
    });
    this.#instances = keys.map((_, id) => this.nodes.filter((node) => node.id === id));
    this.#maxEventsPerInstant =
      MAX_EVENTS_PER_INSTANT + MAX_EVENTS_PER_INSTANT_AND_LINK * this.nodes.length ** 2;

    const signing = new SigningChecker(this);
    this.conduct = new ConductChecker(this);
    this.chain = new ChainChecker(this, signing);
    this.ledger = new Ledger(this);
    for (const watcher of [signing, this.ledger]) this.watch(watcher);
    this.watch({
      finalized: (node, block, proof) => this.chain.finalized(node, block, proof),
      stopped: (node) => this.chain.stopped(node),
    });
    for (const node of this.nodes) this.#equip(node);
  }

  /** The highest block that an honest node has committed, and the epoch that follows it. */
  get top(): { readonly height: number; readonly epoch: Epoch } {
    return this.chain;
  }

  get peakBuffered(): number {
    return this.conduct.peakBuffered;
  }

  random(label: string): Random {
    return new Random(this.scenario.seed, label);
  }

  /** −1 for a stranger. */
  idOf(identity: string): number {
    return this.#ids.get(identity) ?? -1;
  }

  instancesOf(id: number): readonly SimNode[] {
    return this.#instances[id] ?? [];
  }

  watch(watcher: Watcher): void {
    addWatcher(this.watchers, watcher);
  }

  count(rarePath: string): void {
    this.rarePaths[rarePath] = (this.rarePaths[rarePath] ?? 0) + 1;
  }

  violate(checker: string, message: string, where: Pick<Violation, 'height' | 'nodes'> = {}): void {
    const earlier = this.violations.filter((violation) => violation.checker === checker);
    if (earlier.length >= MAX_VIOLATIONS_PER_CHECKER || earlier.some((each) => each.message === message))
      return;
    const violation = { checker, message, atMs: this.clock.nowMs, ...where };
    if (checker === 'agreement') {
      this.violations.splice(earlier.length, 0, violation);
      this.isBroken = true;
    } else this.violations.push(violation);
  }

  /** Declares that the caller's own faults are over, ahead of `calmAtMs`. */
  calm(): void {
    this.calmAtMs = Math.min(this.calmAtMs, this.clock.nowMs);
    this.changed();
  }

  changed(): void {
    for (const watcher of this.watchers.changed) watcher.changed();
  }

  /** Brings up the links between a node and those that it can reach. */
  connect(node: SimNode): void {
    for (const peer of this.nodes) {
      if (!peer.ready || isPartitioned(this.network.faults, node.id, peer.id)) continue;
      node.connectTo(peer);
      peer.connectTo(node);
    }
  }

  /** Stops virtual time until real work is done. What the promise gives is then called. */
  freezeFor(work: Promise<() => void>): void {
    this.#pending.push(work);
  }

  /** Runs events until the time is reached or `isDone` holds. False if it stopped early, for a real promise. */
  advance(untilMs: number, isDone: () => boolean = () => false): boolean {
    const { clock } = this;
    while (this.#pending.length === 0) {
      if (this.isBroken || isDone() || !clock.step(untilMs)) return true;
      if (clock.eventsThisInstant > this.#maxEventsPerInstant) {
        this.violate('livelock', `${clock.eventsThisInstant} events ran without any time passing.`);
        this.isBroken = true;
      }
    }
    return false;
  }

  /** Like `advance`, and waits for real promises in the order that they were made. */
  async run(untilMs: number, isDone?: () => boolean): Promise<void> {
    while (!this.advance(untilMs, isDone)) {
      for (const work of this.#pending.splice(0)) (await work)();
    }
  }

  #equip(node: SimNode): void {
    const strategy = this.scenario.byzantine[node.id];
    node.honest = strategy === undefined && this.instancesOf(node.id).length === 1;
    node.hooks = [strategy && byzantineHooks(strategy, node, this), this.options.hooks?.(node, this)].filter(
      (hooks) => hooks !== undefined,
    );
    if (node.hooks.some((hooks) => hooks.faulty)) node.honest = false;
  }
}
