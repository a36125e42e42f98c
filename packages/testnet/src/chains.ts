import type { Violation } from '@consensus-engines/formats';
import type { NetworkNode } from './network.js';
import { answering, survey } from './survey.js';

export interface ChainComparison {
  /** The nodes that answered, with their heights. */
  readonly heights: ReadonlyMap<number, number>;
  readonly violations: readonly Violation[];
  /** Nodes that no taller node could be compared with, as it had pruned their last block. */
  readonly unchecked: readonly number[];
}

interface BlockMetas {
  readonly block_metas: readonly {
    block_id: { hash: string };
    header: { height: string; app_hash: string };
  }[];
}

/**
 * Compares each node's last block, and the state before it, with the tallest node's at that height.
 * A block's hash covers its parent's, so one comparison covers the whole chain below.
 */
export async function compareChains(network: {
  readonly nodes: readonly NetworkNode[];
}): Promise<ChainComparison> {
  const up = answering(await survey(network));
  const heights = new Map(up.map(({ node, state }) => [node.id, state.committed_height]));
  const violations: Violation[] = [];
  const unchecked: number[] = [];
  const [tallest, ...others] = up;
  for (const { node, state } of others) {
    const height = state.committed_height;
    if (tallest === undefined || height === 0) continue;
    const [own, reference] = await Promise.all([markAt(node, height), markAt(tallest.node, height)]);
    if (own === null || reference === null) unchecked.push(node.id);
    else if (own !== reference)
      violations.push(disagreement(height, [tallest.node.id, reference], [node.id, own]));
  }
  return { heights, violations, unchecked };
}

export function disagreement(
  height: number,
  a: [node: number, mark: string],
  b: [node: number, mark: string],
): Violation {
  const message = `At height ${height}, node ${a[0]} has ${a[1]}, but node ${b[0]} has ${b[1]}.`;
  return { checker: 'agreement', message, height, nodes: [a[0], b[0]] };
}

async function markAt({ client }: NetworkNode, height: number): Promise<string | null> {
  const range = { minHeight: String(height), maxHeight: String(height) };
  const answer = await client.call<BlockMetas>('blockchain', range).catch(() => null);
  const meta = answer?.block_metas.find(({ header }) => Number(header.height) === height);
  return meta ? `block ${meta.block_id.hash} on state ${meta.header.app_hash}` : null;
}
