import type { ConsensusState } from '@consensus-engines/node/internal';
import type { Network, NetworkNode } from './network.js';

const ANSWER_TIMEOUT_MS = 2000;

export interface Answering {
  readonly node: NetworkNode;
  readonly state: ConsensusState;
  readonly problem?: undefined;
}

export type NodeReport =
  Answering | { readonly node: NetworkNode; readonly state?: undefined; readonly problem: string };

/** Asks each node where it stands. It never throws: a node that does not answer has a `problem`. */
export function survey(
  { nodes }: Pick<Network, 'nodes'>,
  timeoutMs = ANSWER_TIMEOUT_MS,
): Promise<NodeReport[]> {
  return Promise.all(nodes.map((node) => ask(node, timeoutMs)));
}

/** The nodes that answered, the one with the most blocks first. */
export function answering(reports: readonly NodeReport[]): Answering[] {
  return reports
    .filter((report) => report.state !== undefined)
    .sort((a, b) => b.state.committed_height - a.state.committed_height);
}

export function weightOf({ members }: ConsensusState, isCounted: (identity: string) => boolean): number {
  return members.reduce((sum, { identity, weight }) => sum + (isCounted(identity) ? weight : 0), 0);
}

export function isMember({ members }: ConsensusState, identity: string): boolean {
  return members.some((member) => member.identity === identity);
}

async function ask(node: NetworkNode, timeoutMs: number): Promise<NodeReport> {
  try {
    const state = await node.client.state(timeoutMs);
    if (state.identity === node.identity) return { node, state };
    return { node, problem: `${node.rpc}: a node of another network answers there` };
  } catch (error) {
    return { node, problem: (error as Error).message };
  }
}
