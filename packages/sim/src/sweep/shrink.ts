/** Makes a failing scenario small, by trying simpler ones for as long as they fail in the same way. */
import {
  InputError,
  parseScenario,
  type RunResult,
  type Scenario,
  scenarioToFile,
} from '@consensus-engines/formats';
import type { SimEngine } from '../options.js';
import { checkScenario } from './check.js';
import { attempt } from './summary.js';
import { runTwins } from './twins-run.js';
import type { TwinsRound, TwinsScenario } from './twins-scenario.js';

const MAX_TRIES = 150;

/** Each way to simplify gives null where it does not apply. */
type Simplifications<Case> = (failing: Case) => (Case | null)[];

async function shrink<Case>(
  failing: Case,
  checker: string,
  simpler: Simplifications<Case>,
  run: (candidate: Case) => Promise<RunResult>,
): Promise<Case> {
  const tried = new Set([JSON.stringify(failing)]);
  let best = failing;
  for (let hasShrunk = true; hasShrunk;) {
    hasShrunk = false;
    for (let way = 0; way < simpler(best).length && tried.size <= MAX_TRIES; way++) {
      const candidate = simpler(best)[way];
      if (!candidate || tried.has(JSON.stringify(candidate))) continue;
      tried.add(JSON.stringify(candidate));
      try {
        if ((await attempt(() => run(candidate))).failure?.checker !== checker) continue;
      } catch (error) {
        if (error instanceof InputError) continue;
        throw error;
      }
      best = candidate;
      hasShrunk = true;
    }
  }
  return best;
}

function without<Item>(items: readonly Item[], place: number): Item[] {
  return items.filter((_, other) => other !== place);
}

export function shrinkScenario(
  scenario: Scenario,
  engines: readonly SimEngine[],
  checker: string,
): Promise<Scenario> {
  // Going through the file's form refuses a candidate that names a node which it no longer has.
  const run = (candidate: Scenario): Promise<RunResult> =>
    checkScenario(parseScenario(scenarioToFile(candidate), 'simulate'), engines);
  return shrink(scenario, checker, simplerScenarios, run);
}

function simplerScenarios(scenario: Scenario): (Scenario | null)[] {
  const { faults, byzantine, network, nodes, observers, weights, load } = scenario;
  const total = nodes + observers;
  const fewer = { ...load, to: load.to.filter((node) => node < total - 1) };
  // Other weights could put the Byzantine nodes above F, and so fail for a reason of their own.
  const mayReweigh = Object.keys(byzantine).length === 0;
  const changes: (Partial<Scenario> | false)[] = [
    { faults: [] },
    { byzantine: {} },
    ...faults.map((_, place) => ({ faults: without(faults, faults.length - 1 - place) })),
    ...Object.keys(byzantine).map((_, place) => ({
      byzantine: Object.fromEntries(without(Object.entries(byzantine), place)),
    })),
    observers > 0 && { observers: observers - 1, load: fewer },
    mayReweigh &&
      observers === 0 &&
      nodes > 1 && { nodes: nodes - 1, weights: weights.slice(0, -1), load: fewer },
    mayReweigh && { weights: weights.map(() => 1) },
    { options: {} },
    { app: { buildMs: 0, verifyMs: 0, failBuild: 0, temporal: 0 } },
    { disk: {} },
    { retainBlocks: undefined },
    { checkpointInterval: undefined },
    { maxBlockBytes: undefined },
    { network: { ...network, loss: 0, duplicate: 0, reorder: 0, bandwidthBitsPerSecond: undefined } },
    { network: { ...network, jitterMs: undefined } },
  ];
  return changes.map((change) => (change ? { ...scenario, ...change } : null));
}

export function shrinkTwins(
  scenario: TwinsScenario,
  engine: SimEngine,
  checker: string,
): Promise<TwinsScenario> {
  return shrink(scenario, checker, simplerTwins, (candidate) => runTwins(engine, candidate));
}

function simplerTwins(scenario: TwinsScenario): (TwinsScenario | null)[] {
  const { rounds, heights = 1 } = scenario;
  const changed = (change: (round: TwinsRound) => TwinsRound): TwinsScenario[] =>
    rounds.map((_, place) => ({
      ...scenario,
      rounds: rounds.map((round, at) => (at === place ? change(round) : round)),
    }));
  const mayDrop = heights === 1 && rounds.length > 1;
  return [
    heights > 1 ? { ...scenario, heights: 1, rounds: rounds.slice(0, rounds.length / heights) } : null,
    ...rounds.map((_, place) =>
      mayDrop ? { ...scenario, rounds: without(rounds, rounds.length - 1 - place) } : null,
    ),
    ...changed(({ leader }) => ({ leader, groups: [] })),
    ...changed(({ leader, groups }) => ({ leader, groups })),
  ];
}
