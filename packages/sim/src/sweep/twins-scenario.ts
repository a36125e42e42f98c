/** Twins scenarios, numbered: the fixed cases take the even numbers until they run out, and the rest are sampled. */
import { z } from 'zod';
import type { SimEngine } from '../options.js';
import { Random } from '../random.js';

export const TWINS_VERSION = 1;
export const MAX_TWINS_NODES = 31;
export const MAX_TWINS_ROUNDS = 64;
/** A lock shows within a few rounds of one height. A chained commit needs three in a row, on each side of a fork. */
const DEFAULT_ROUNDS = { 'per-height': 4, continuous: 8 };
/** Up to this many instances, the splits into two groups and into three are listed. Beyond, they are only sampled. */
const MAX_LISTED_INSTANCES = { 2: 10, 3: 6 };

/** Groups of instances that hear only each other. Those left unnamed form one more group. */
type Split = readonly (readonly number[])[];

export interface TwinsRound {
  /** A node. If it is twinned, both copies lead. */
  readonly leader: number;
  readonly groups: Split;
  /** Splits for single kinds of message, in place of `groups`. */
  readonly kinds?: Readonly<Record<string, Split>>;
}

export interface TwinsScenario {
  readonly nodes: number;
  /** Instance `nodes + i` is the copy of node `twins[i]`. */
  readonly twins: readonly number[];
  /** How a round without a quorum ends: requests to leave it `cross` its split, or the split comes to `expire`. */
  readonly timeouts: 'cross' | 'expire';
  /** Where rounds start again at each height, `rounds` is shared out evenly among this many. By default 1. */
  readonly heights?: number;
  /** From the engine's first round on. */
  readonly rounds: readonly TwinsRound[];
}

export interface TwinsSettings {
  /** By default 4. */
  readonly nodes?: number;
  /** How many nodes run twice. By default 1. */
  readonly twins?: number;
  readonly rounds?: number;
  /** Chooses the sample. By default 1. */
  readonly seed?: number;
}

const place = z.int().min(0);
const splitSchema = z.array(z.array(place));

/** A saved scenario. */
export const twinsFileSchema = z
  .strictObject({
    version: z.literal(TWINS_VERSION).optional(),
    engine: z.string().optional(),
    nodes: z.int().min(2).max(MAX_TWINS_NODES),
    twins: z.array(place),
    timeouts: z.enum(['cross', 'expire']),
    heights: z.int().min(1).optional(),
    rounds: z
      .array(
        z.strictObject({
          leader: place,
          groups: splitSchema,
          kinds: z.record(z.string(), splitSchema).optional(),
        }),
      )
      .min(1)
      .max(2 * MAX_TWINS_ROUNDS),
  })
  .superRefine(({ nodes, twins, heights = 1, rounds }, context) => {
    const fail = (path: (string | number)[], message: string): void =>
      context.addIssue({ code: 'custom', path, message });
    const areDistinctBelow = (bound: number, named: number[]): boolean =>
      new Set(named).size === named.length && named.every((each) => each < bound);
    const instances = nodes + twins.length;
    if (!areDistinctBelow(nodes, twins) || twins.length >= nodes)
      fail(['twins'], `Name some of nodes 0 to ${nodes - 1}, each once.`);
    if (rounds.length % heights !== 0) fail(['heights'], 'Give each height the same number of rounds.');
    rounds.forEach(({ leader, groups, kinds = {} }, at) => {
      if (leader >= nodes) fail(['rounds', at, 'leader'], `Name a node from 0 to ${nodes - 1}.`);
      if ([groups, ...Object.values(kinds)].every((split) => areDistinctBelow(instances, split.flat())))
        return;
      fail(['rounds', at], `Groups may name instances 0 to ${instances - 1}, each once.`);
    });
  });

export function twinsScenario(
  index: number,
  { definition }: SimEngine,
  settings: TwinsSettings = {},
): TwinsScenario {
  const { nodes = 4, twins: twinCount = 1, rounds = DEFAULT_ROUNDS[definition.rounds], seed = 1 } = settings;
  const twins = [...Array(twinCount).keys()];
  const splits = listSplits(nodes, twinCount);
  const split = index % 2 === 0 ? splits[Math.floor(index / 4 / nodes)] : undefined;
  if (split !== undefined) {
    const round = { leader: Math.floor(index / 4) % nodes, groups: split };
    return {
      nodes,
      twins,
      timeouts: index % 4 === 0 ? 'cross' : 'expire',
      rounds: Array.from({ length: rounds }, () => round),
    };
  }

  const random = new Random(index, `twins/${seed}`);
  const heights = definition.rounds === 'per-height' && random.chance(0.2) ? 2 : 1;
  const stickiness = random.pick(definition.rounds === 'continuous' ? [0, 0.5, 0.75] : [0, 0.3]);
  const phaseChance = random.pick([0, 0.4, 0.8]);
  const script: TwinsRound[] = [];
  while (script.length < rounds * heights) {
    const last = script.at(-1);
    const groups = last && random.chance(stickiness) ? last.groups : sampleSplit(random, nodes, twinCount);
    const leader = random.chance(0.4) && twinCount > 0 ? random.pick(twins) : random.below(nodes);
    const kinds = random.chance(phaseChance)
      ? samplePhases(random, definition.kinds, nodes + twinCount)
      : undefined;
    script.push({ leader, groups, ...(kinds && { kinds }) });
  }
  return { nodes, twins, timeouts: random.pick(['cross', 'expire']), heights, rounds: script };
}

/** How many fixed cases there are: each listed split, with each leader and both ways to end a round. */
export function countFixedTwins({ nodes = 4, twins = 1 }: TwinsSettings): number {
  return listSplits(nodes, twins).length * nodes * 2;
}

/** Fewer groups first; then those that part the most twins and are the most even, as forks come from them. */
function listSplits(nodes: number, twins: number): Split[] {
  const instances = nodes + twins;
  const maxGroups = instances <= MAX_LISTED_INSTANCES[3] ? 3 : instances <= MAX_LISTED_INSTANCES[2] ? 2 : 1;
  let splits: number[][][] = [[]];
  for (let instance = 0; instance < instances; instance++) {
    splits = splits.flatMap((split) => [
      ...split.map((joined) => split.map((group) => (group === joined ? [...group, instance] : group))),
      ...(split.length < maxGroups ? [[...split, [instance]]] : []),
    ]);
  }
  const rank = (split: Split): number => {
    const together = split.flatMap((group) =>
      group.filter((node) => node < twins && group.includes(nodes + node)),
    );
    const largest = Math.max(...split.map((group) => group.length));
    return (Math.max(2, split.length) * instances + together.length) * instances + largest;
  };
  return splits
    .map((split) => ({ split, rank: rank(split) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ split }) => split);
}

/** Mostly a bare quorum against the rest, with twins apart: the splits in which something is decided, and disputed. */
function sampleSplit(random: Random, nodes: number, twins: number): Split {
  const instances = [...Array(nodes + twins).keys()];
  if (random.chance(0.1)) return [];
  if (random.chance(0.25)) {
    const groups = random.pick([2, 2, 3]);
    const sides = instances.map(() => random.below(groups));
    return [0, 1, 2]
      .map((side) => instances.filter((each) => sides[each] === side))
      .filter((group) => group.length > 0);
  }
  const quorum = nodes - Math.floor((nodes - 1) / 3);
  const chosen = random
    .shuffled(instances.slice(0, nodes))
    .slice(0, quorum)
    .map((node) => (node < twins && random.chance(0.5) ? nodes + node : node));
  return [
    instances.filter((each) => chosen.includes(each)),
    instances.filter((each) => !chosen.includes(each)),
  ];
}

/** Some kinds of message reach almost nobody, so that few nodes see a quorum, lock or decide. */
function samplePhases(random: Random, kinds: readonly string[], instances: number): Record<string, Split> {
  const everyone = [...Array(instances).keys()];
  const chosen = kinds.filter(() => random.chance(0.35));
  const cutOff = (): Split => everyone.filter(() => random.chance(0.6)).map((each) => [each]);
  return Object.fromEntries(chosen.map((kind) => [kind, cutOff()]));
}
