/** Draws a whole scenario from a seed. */
import { ValidatorSet } from '@consensus-engines/core';
import {
  BYZANTINE_STRATEGIES,
  type Fault,
  type NetworkSettings,
  parseScenario,
  type Scenario,
} from '@consensus-engines/formats';
import type { SimEngine } from '../options.js';
import { Random } from '../random.js';
import { bounce, disturbance, loseLeader, skew, type Stage, timeouts } from './random-faults.js';

/** Of 200 runs, how many have 1, 2, … 13 validators. Cost grows with the square, and most faults show at four. */
const SIZE_SHARES = [6, 8, 10, 132, 22, 6, 10, 1, 1, 1, 1, 1, 1];
const SIZES = SIZE_SHARES.flatMap((share, place) => Array.from({ length: share }, () => place + 1));
/** Faults begin within this many base timeouts. */
const FAULT_WINDOW = 4;

export interface CheckSettings {
  readonly payload?: Scenario['payload'];
  readonly scheme?: string;
  /** Engine options for every run, in place of drawn ones. */
  readonly options?: Scenario['options'];
  /** Engines that a third of the runs switch to. */
  readonly switchTo?: readonly SimEngine[];
}

/** Every node's weight in one epoch. */
type Weights = readonly number[];

export function randomScenario(seed: number, engine: SimEngine, settings: CheckSettings = {}): Scenario {
  const random = new Random(seed, 'check');
  const nodes = random.pick(SIZES);
  const isUnequal = random.chance(0.3);
  const weights = Array.from({ length: nodes }, () => (isUnequal ? random.pick([1, 1, 2, 3, 5]) : 1));
  const changes = random.chance(0.25) ? random.pick([1, 1, 2]) : 0;
  const replacesAll = changes > 0 && nodes <= 4 && random.chance(0.25);
  const hasJoiner = random.chance(0.15);
  const observers = replacesAll
    ? random.pick([1, nodes])
    : hasJoiner || random.chance(changes > 0 ? 0.6 : 0.05)
      ? 1
      : 0;
  const everyone = [...Array(nodes + observers).keys()];
  const joiner = hasJoiner ? nodes : null;
  const timeoutMs = random.pick([200, 500, 1000, 1000]);
  const stage: Stage = {
    random,
    timeoutMs,
    nodes: everyone.filter((node) => node !== joiner),
    kinds: engine.definition.kinds,
  };

  const epochs: Weights[] = [everyone.map((node) => weights[node] ?? 0)];
  const faults = drawFaults(stage);
  for (let change = 0, atMs = 0; change < changes; change++) {
    const before = epochs[change] ?? [];
    const after =
      replacesAll && change === 0 ? before.map((weight) => (weight > 0 ? 0 : 1)) : reweigh(before, random);
    atMs += 1 + timeouts(stage, 0, FAULT_WINDOW / changes);
    epochs.push(after);
    faults.push({ type: 'validators', atMs, weights: { ...after } }, ...atBoundary(stage, atMs));
  }
  const prunes = random.chance(hasJoiner ? 0.6 : 0.05);
  if (joiner !== null)
    faults.push({ type: 'join', atMs: timeouts(stage, 3, 7), nodes: [joiner], snapshot: prunes });

  const faulty = drawFaulty(stage, epochs);
  // One of the tolerated faults may be a node that stays down.
  const dead = random.chance(0.15) ? faulty.pop() : undefined;
  if (dead !== undefined)
    faults.push({ type: 'crash', atMs: timeouts(stage, 0, FAULT_WINDOW), nodes: [dead] });
  const byzantine = Object.fromEntries(faulty.map((node) => [node, random.pick(BYZANTINE_STRATEGIES)]));

  const base = parseScenario({ nodes, observers }, 'simulate');
  const scenario: Scenario = {
    ...base,
    engine: engine.definition.name,
    options: settings.options ?? drawOptions(new Random(seed, 'options'), engine),
    ...(settings.scheme !== undefined && { scheme: settings.scheme }),
    payload: settings.payload ?? 'inline',
    seed,
    weights,
    baseTimeoutMs: timeoutMs,
    idleIntervalMs: timeoutMs * random.pick([0.5, 1, 1]),
    maxBlockBytes: random.pick([4096, 16_384]),
    ...(prunes && { retainBlocks: random.pick([2, 5]) }),
    ...((prunes || random.chance(0.1)) && { checkpointInterval: random.pick([3, 5, 8]) }),
    disk: random.chance(0.6) ? { syncMs: timeoutMs * random.pick([0.005, 0.02, 0.1]) } : {},
    app: random.chance(0.25) ? drawApp(stage) : base.app,
    network: drawNetwork(stage),
    load: {
      ...base.load,
      rate: (random.pick([1, 2, 4]) * 1000) / timeoutMs,
      sizeBytes: random.pick([16, 64, 1000]),
    },
    byzantine,
    faults,
  };
  if (settings.switchTo?.length && random.chance(1 / 3)) {
    const atMs = timeouts(stage, 0, FAULT_WINDOW);
    faults.push(
      { type: 'switch', atMs, engine: random.pick(settings.switchTo).definition.name },
      ...atBoundary(stage, atMs),
    );
  }
  faults.sort((a, b) => a.atMs - b.atMs);
  // `simulate` needs this to run the scenario's file. A sweep goes by liveness instead.
  const durationMs = 10 * timeoutMs + Math.max(0, ...faults.map((fault) => fault.untilMs ?? fault.atMs));
  return { ...scenario, durationMs };
}

function drawFaults(stage: Stage): Fault[] {
  const { random } = stage;
  const sometime = (): number => timeouts(stage, 0, FAULT_WINDOW);
  const faults = Array.from({ length: random.below(5) }, () => disturbance(stage, sometime()));
  if (random.chance(0.7)) faults.push(loseLeader(stage, sometime()));
  if (random.chance(0.1)) faults.push(...skew(stage, sometime()));
  return faults;
}

/** Trouble at about the time when a change takes effect. */
function atBoundary(stage: Stage, atMs: number): Fault[] {
  const { random } = stage;
  return Array.from({ length: random.below(3) }, () =>
    random.pick([bounce, disturbance])(stage, atMs + timeouts(stage, 0, 1)),
  );
}

/** Promotes the observers, and removes or reweighs one validator. */
function reweigh(before: Weights, random: Random): Weights {
  const after = before.map((weight) => (weight === 0 && random.chance(0.7) ? 1 : weight));
  const node = random.below(after.length);
  const canLeave = after.some((weight, other) => other !== node && weight > 0);
  after[node] = canLeave && before[node] !== 0 && random.chance(0.5) ? 0 : (before[node] ?? 0) + 1;
  return after;
}

/** Validators that together weigh at most F in every epoch. */
function drawFaulty({ random }: Stage, epochs: readonly Weights[]): number[] {
  const faulty: number[] = [];
  if (!random.chance(0.65)) return faulty;
  const isTolerated = (weights: Weights): boolean =>
    faulty.reduce((sum, node) => sum + (weights[node] ?? 0), 0) <=
    new ValidatorSet(weights.filter((weight) => weight > 0)).faultyWeight;
  for (const node of random.shuffled([...(epochs[0] ?? []).keys()])) {
    if (epochs.every((weights) => weights[node] === 0)) continue;
    faulty.push(node);
    if (!epochs.every(isTolerated)) faulty.pop();
  }
  return faulty;
}

/** A variant may not take every option of its package. */
function drawOptions(random: Random, { definition, testing }: SimEngine): Scenario['options'] {
  const choices =
    testing?.sweepOptions?.filter((options) => definition.options.safeParse(options).success) ?? [];
  return choices.length > 0 && random.chance(0.4) ? random.pick(choices) : {};
}

function drawApp(stage: Stage): Scenario['app'] {
  const { random } = stage;
  return {
    buildMs: timeouts(stage, 0, 0.2),
    verifyMs: timeouts(stage, 0, 0.2),
    failBuild: random.pick([0, 0.1]),
    temporal: random.pick([0, 0.05]),
  };
}

/** At times the base timeout is too short for a round, which only its growth can mend. */
function drawNetwork(stage: Stage): NetworkSettings {
  const { random } = stage;
  const delayMs = random.chance(0.04) ? timeouts(stage, 0.4, 1.2) : timeouts(stage, 0.01, 0.15);
  const rarely = (probability: number): number => (random.chance(0.15) ? probability : 0);
  return {
    delayMs,
    jitterMs: Math.floor(delayMs * random.pick([0, 0.2, 0.9])),
    roundTrip: false,
    loss: rarely(0.02),
    duplicate: rarely(0.05),
    reorder: rarely(0.2),
    ...(random.chance(0.05) && { bandwidthBitsPerSecond: 10_000_000 }),
  };
}
