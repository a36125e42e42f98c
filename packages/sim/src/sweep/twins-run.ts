/** Runs a Twins scenario: scripted leaders and splits, and then a healed network without the twins. */
import type { EngineDefinition, MessageInfo } from '@consensus-engines/core';
import { parseScenario, type RunResult, type Scenario } from '@consensus-engines/formats';
import { matchName } from '@consensus-engines/formats/internal';
import type { Packet } from '@consensus-engines/replica';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';
import type { SimEngine } from '../options.js';
import { simulate } from '../simulate.js';
import { NOTHING_BEFORE_HEALING, sweep, type SweepRange, type SweepSummary } from './summary.js';
import { type TwinsRound, type TwinsScenario, twinsScenario, type TwinsSettings } from './twins-scenario.js';

const TIMEOUT_MS = 1000;
/** An expiring split holds for this long after its round's first message. */
const SPLIT_LIFE_MS = 2.5 * TIMEOUT_MS;
/** The network heals if no new round opens for this long, which leaves room for timeouts that have doubled. */
const PATIENCE_MS = 9 * TIMEOUT_MS;
const BLOCKS_AFTER_HEALING = 2;

type Place = Pick<MessageInfo, 'height' | 'round'>;

export async function runTwins(engine: SimEngine, scenario: TwinsScenario): Promise<RunResult> {
  const { definition } = engine;
  for (const { kinds = {} } of scenario.rounds) {
    for (const kind of Object.keys(kinds)) matchName(kind, definition.kinds, 'kind of message');
  }
  const script = new Script(scenario, definition, await firstRoundOf(definition));
  return simulate(chainOf(scenario.nodes), {
    engines: [engine],
    twins: scenario.twins,
    leaders: () => (height, round) => script.leaderOf({ height, round }),
    filter: (from, to, packet) => script.lets(from, to, packet),
    setup: (cluster) => script.direct(cluster),
    calmAtMs: (scenario.rounds.length + 1) * (PATIENCE_MS + TIMEOUT_MS),
    untilLive: true,
    blocksAfterFaults: BLOCKS_AFTER_HEALING - 1,
  });
}

/** One run for each scenario number of the range. */
export function sweepTwins(engine: SimEngine, settings: SweepRange & TwinsSettings): Promise<SweepSummary> {
  const run = (index: number): Promise<RunResult> => runTwins(engine, twinsScenario(index, engine, settings));
  return sweep(engine.definition.name, settings, run);
}

function chainOf(nodes: number): Scenario {
  const base = parseScenario({ nodes, network: { delay: '10ms' }, load: { rate: 0, size: 16 } }, 'simulate');
  return { ...base, baseTimeoutMs: TIMEOUT_MS, idleIntervalMs: 0 };
}

const firstRounds = new WeakMap<EngineDefinition, number>();

/** Protocols count rounds from 0 or from 1. The first proposal of a healthy chain shows which. */
async function firstRoundOf(definition: EngineDefinition): Promise<number> {
  if (definition.rounds === 'per-height') return 0;
  if (!firstRounds.has(definition)) {
    const filter = (_from: SimNode, _to: SimNode, { info }: Packet): boolean => {
      if (info?.proposes !== undefined && !firstRounds.has(definition))
        firstRounds.set(definition, info.round);
      return true;
    };
    await simulate(chainOf(4), { engines: [definition], filter, untilLive: true, blocksAfterFaults: 0 });
  }
  return firstRounds.get(definition) ?? 0;
}

class Script {
  readonly #honest: readonly number[];
  readonly #heights: number;
  readonly #roundsPerHeight: number;
  /** When each scripted round's first message was sent. */
  readonly #openedMs = new Map<number, number>();
  /** The step of the script that each instance last spoke in. */
  readonly #latest: number[] = [];
  readonly #announced = new Set<number>();
  #lastOpenedMs = 0;
  #isHealed = false;

  constructor(
    private readonly scenario: TwinsScenario,
    private readonly definition: EngineDefinition,
    private readonly firstRound: number,
  ) {
    const { nodes, twins, rounds, heights = 1 } = scenario;
    const isPerHeight = definition.rounds === 'per-height';
    this.#honest = [...Array(nodes).keys()].filter((node) => !twins.includes(node));
    // A stable leader could decide for ever within one round, so heights are limited there too.
    this.#heights = isPerHeight ? heights : rounds.length;
    this.#roundsPerHeight = isPerHeight ? rounds.length / heights : rounds.length;
  }

  /** After healing the honest take turns, save in rounds whose leader some node has already been told. */
  leaderOf(place: Place): number {
    const step = this.#stepOf(place) ?? -1;
    if (!this.#isHealed) this.#announced.add(step);
    const scripted = this.#announced.has(step) ? this.scenario.rounds[step] : undefined;
    return scripted?.leader ?? this.#honest[(place.height + place.round) % this.#honest.length] ?? 0;
  }

  /** A message goes by the round that it belongs to, and the host's by its sender's. Past the script, none travels. */
  lets(from: SimNode, to: SimNode, { info, kind }: Packet): boolean {
    if (this.#isHealed) return true;
    // Block sync would spread the first decision, and so hide a fork.
    if (kind.startsWith('sync-')) return false;
    const step = info === null ? (this.#latest[from.index] ?? 0) : this.#stepOf(info);
    if (step === null) return false;
    this.#latest[from.index] = Math.max(step, this.#latest[from.index] ?? 0);
    if (!this.#openedMs.has(step)) this.#openedMs.set(step, (this.#lastOpenedMs = from.nowMs));

    const isFree =
      this.scenario.timeouts === 'cross'
        ? info?.changesRound === true
        : from.nowMs - (this.#openedMs.get(step) ?? 0) > SPLIT_LIFE_MS;
    if (isFree) return true;
    const { groups, kinds } = this.scenario.rounds[step] as TwinsRound;
    return (kinds?.[kind] ?? groups).every(
      (group) => group.includes(from.index) === group.includes(to.index),
    );
  }

  /** Keeps every instance supplied with a transaction of its own, and heals the network once the script is over. */
  direct(cluster: Cluster): void {
    const { clock, nodes } = cluster;
    let sequence = 0;
    const tick = (): void => {
      if (
        clock.nowMs - this.#lastOpenedMs > PATIENCE_MS ||
        nodes.every((node) => !node.honest || this.#isThrough(node))
      ) {
        return this.#heal(cluster);
      }
      for (const node of nodes) {
        if (node.ready && node.replica?.status().pool.count === 0)
          node.submit([Buffer.from(`twin=${sequence++}`)]);
      }
      clock.after(TIMEOUT_MS / 2, tick);
    };
    clock.after(1, tick);
  }

  #heal(cluster: Cluster): void {
    this.#isHealed = true;
    if (cluster.top.height === 0) cluster.count(NOTHING_BEFORE_HEALING);
    for (const node of cluster.nodes) if (!node.honest) node.crash();
    for (const node of cluster.nodes) cluster.connect(node);
    cluster.calm();
  }

  #isThrough(node: SimNode): boolean {
    const status = node.replica?.status().engine;
    return !status || this.#stepOf(status) === null;
  }

  /** The place in `rounds`, or null past the script. */
  #stepOf({ height, round }: Place): number | null {
    const step = Math.max(0, round - this.firstRound);
    if (height > this.#heights || step >= this.#roundsPerHeight) return null;
    return this.definition.rounds === 'per-height'
      ? Math.max(0, height - 1) * this.#roundsPerHeight + step
      : step;
  }
}
