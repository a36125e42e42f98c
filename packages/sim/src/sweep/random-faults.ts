/** The faults of a random scenario. All of them end, so that progress is owed afterwards. */
import type { Fault } from '@consensus-engines/formats';
import type { Random } from '../random.js';

const LOSSY_HOST_KINDS = ['transactions', 'fetched-block', 'sync-response', 'checkpoint'];

export interface Stage {
  readonly random: Random;
  /** The base timeout, in which all times are drawn. */
  readonly timeoutMs: number;
  /** The nodes that are there from the start. */
  readonly nodes: readonly number[];
  /** The engine's kinds of message. */
  readonly kinds: readonly string[];
}

/** A whole number of milliseconds, between two multiples of the base timeout. */
export function timeouts({ random, timeoutMs }: Stage, least: number, most: number): number {
  return Math.round(timeoutMs * (least + (most - least) * random.next()));
}

function span(stage: Stage, atMs: number, least: number, most: number): { atMs: number; untilMs: number } {
  return { atMs, untilMs: atMs + Math.max(1, timeouts(stage, least, most)) };
}

/** At least one node, and all of them only if there is just one. */
function some({ random, nodes }: Stage): number[] {
  return random
    .shuffled(nodes)
    .slice(0, 1 + random.below(nodes.length - 1))
    .sort((a, b) => a - b);
}

/** Takes the leader away for long enough that the others give up on it. */
export function loseLeader(stage: Stage, atMs: number): Fault {
  const type = stage.random.chance(0.7) ? 'crash' : 'pause';
  return { type, nodes: ['leader'], ...span(stage, atMs, 3.5, 6) };
}

/** Brings nodes back at once, while what they last signed still matters. */
export function bounce(stage: Stage, atMs: number): Fault {
  const { random, nodes } = stage;
  const victims = random.pick([['leader' as const], [random.pick(nodes)], some(stage), nodes]);
  return { type: 'crash', nodes: victims, ...span(stage, atMs, 0, random.pick([0.05, 0.5])) };
}

const DISTURBANCES: readonly ((stage: Stage, atMs: number) => Fault)[] = [
  bounce,
  bounce,
  (stage, atMs) => ({ type: 'crash', nodes: some(stage), ...span(stage, atMs, 0.5, 3) }),
  (stage, atMs) => ({ type: 'pause', nodes: some(stage), ...span(stage, atMs, 0.3, 3) }),
  (stage, atMs) => ({ type: 'partition', groups: [some(stage)], ...span(stage, atMs, 0.5, 4) }),
  (stage, atMs) => ({ type: 'drop', probability: stage.random.pick([0.2, 0.5]), ...span(stage, atMs, 1, 4) }),
  (stage, atMs) => ({ type: 'drop', from: some(stage), to: some(stage), ...span(stage, atMs, 1, 4) }),
  dropKinds,
  dropKinds,
  (stage, atMs) => ({
    type: 'slow',
    from: some(stage),
    byMs: timeouts(stage, 0.3, 1.5),
    ...span(stage, atMs, 1, 3),
  }),
  (stage, atMs) => ({
    type: 'slow',
    to: some(stage),
    kinds: [stage.random.pick(stage.kinds)],
    byMs: timeouts(stage, 0.5, 2),
    ...span(stage, atMs, 1, 3),
  }),
];

/** Hides some phases from some nodes, so that only a few lock or decide. */
function dropKinds(stage: Stage, atMs: number): Fault {
  const { random } = stage;
  const kinds = [...stage.kinds.filter(() => random.chance(0.4)), random.pick(LOSSY_HOST_KINDS)];
  return { type: 'drop', to: some(stage), kinds, ...span(stage, atMs, 1, 4) };
}

export function disturbance(stage: Stage, atMs: number): Fault {
  return stage.random.pick(DISTURBANCES)(stage, atMs);
}

/** A clock that stays a little off, or falls far behind and is then set right. */
export function skew(stage: Stage, atMs: number): Fault[] {
  const { random } = stage;
  const node = random.pick(stage.nodes);
  if (random.chance(0.5)) return [{ type: 'skew', atMs, node, byMs: random.pick([-2000, -50, 50, 2000]) }];
  return [
    { type: 'skew', atMs, node, byMs: -30_000 },
    { type: 'skew', atMs: atMs + timeouts(stage, 1, 3), node, byMs: 30_000 },
  ];
}
