import { isPartitioned } from '@consensus-engines/formats/internal';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';

export interface Connected {
  /** Honest members that run and can all reach each other. */
  readonly nodes: readonly SimNode[];
  /** What their votes weigh. */
  readonly weight: number;
  /** If so, they owe progress. */
  readonly hasQuorum: boolean;
}

/** The heaviest group that the faults in force leave connected. */
export function connectedNodes(cluster: Cluster): Connected {
  const { epoch } = cluster.top;
  const { faults, model } = cluster.network;
  const weights = new Map(epoch.config.members.map(({ identity, weight }) => [identity, weight]));
  // A clock that is far off makes its node refuse good blocks, or build ones that the others refuse.
  const weightOf = (node: SimNode): number =>
    2 * Math.abs(node.skewMs) > cluster.genesis.parameters.maxClockDriftMs
      ? 0
      : (weights.get(node.identity) ?? 0);
  const weigh = (nodes: readonly SimNode[]): number => nodes.reduce((sum, node) => sum + weightOf(node), 0);
  const losesAll = (from: number, to: number): boolean =>
    model.loss >= 1 ||
    faults.drops.some(
      (rule) =>
        (rule.probability ?? 1) >= 1 &&
        (rule.from?.includes(from) ?? true) &&
        (rule.to?.includes(to) ?? true),
    );
  const isCut = (a: SimNode, b: SimNode): boolean =>
    a !== b && (losesAll(a.id, b.id) || losesAll(b.id, a.id));

  const up = cluster.nodes.filter(
    (node) => node.honest && node.running && !node.paused && weights.has(node.identity),
  );
  const sides =
    faults.partition === undefined
      ? [up]
      : up.map((a) => up.filter((b) => !isPartitioned(faults, a.id, b.id)));
  let nodes = sides.reduce((best, side) => (weigh(side) > weigh(best) ? side : best), sides[0] ?? []);
  while (model.loss >= 1 || faults.drops.length > 0) {
    const group = nodes;
    const cuts = group.map((a) => group.filter((b) => isCut(a, b)).length);
    const most = Math.max(0, ...cuts);
    if (most === 0) break;
    const worst = group
      .filter((_, at) => cuts[at] === most)
      .reduce((a, b) => (weightOf(b) < weightOf(a) ? b : a));
    nodes = group.filter((node) => node !== worst);
  }
  const weight = weigh(nodes);
  return { nodes, weight, hasQuorum: weight >= epoch.validators.quorumWeight };
}
