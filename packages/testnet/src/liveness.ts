import type { Stall } from '@consensus-engines/formats';
import { isPartitioned } from '@consensus-engines/formats/internal';
import { diagnose, nameNodes } from './diagnosis.js';
import { freshNoop } from './operator.js';
import { type Answering, answering, isMember, weightOf } from './survey.js';
import type { Testnet } from './testnet.js';
import { nowMs, pollUntil } from './time.js';

/** How many base timeouts a chain gets to commit, and then its nodes to catch up. Timeouts grow in a stall. */
const PATIENCE_TIMEOUTS = 20;
const MIN_PATIENCE_MS = 10_000;

/**
 * Null if the honest, connected nodes are committing and have caught up, or if they hold no quorum and so
 * owe nothing. A chain that has made no recent block since `calmSinceMs` is given a no-op to commit.
 */
export async function findStall(testnet: Testnet, calmSinceMs: number): Promise<Stall | null> {
  const { network, meter } = testnet;
  const { baseTimeoutMs, idleIntervalMs } = network.genesis.parameters;
  const patienceMs = Math.max(MIN_PATIENCE_MS, idleIntervalMs + PATIENCE_TIMEOUTS * baseTimeoutMs);
  const group = await quorumGroup(testnet);
  const [first] = group;
  if (first === undefined) return null;

  const stall = async (headline: string): Promise<Stall> => {
    const { lines } = diagnose(network, await testnet.survey());
    return { explanation: [headline, ...lines].join('\n') };
  };
  const now = async (): Promise<Answering[]> =>
    answering(await testnet.survey()).filter(({ node }) => group.some((member) => member.node === node));

  let target = first.state.committed_height;
  if (meter.lastBlockMs < Math.max(calmSinceMs, nowMs() - idleIntervalMs - baseTimeoutMs)) {
    target += 1;
    await first.node.client.submit([freshNoop()]).catch(() => null);
    const hasGrown = async (): Promise<boolean> =>
      (await now()).some(({ state }) => state.committed_height >= target);
    if (!(await pollUntil(hasGrown, patienceMs))) {
      return stall(`A quorum of honest nodes is connected, but committed nothing in ${patienceMs / 1000} s.`);
    }
  }
  const behind = async (): Promise<string[]> =>
    (await now()).filter(({ state }) => state.committed_height < target).map(({ node }) => node.identity);
  if (await pollUntil(async () => (await behind()).length === 0, patienceMs)) return null;
  return stall(
    `Height ${target} was not reached within ${patienceMs / 1000} s by ${nameNodes(network, await behind())}.`,
  );
}

/** The honest members that can all hear each other, tallest first, if they hold a quorum. */
async function quorumGroup(testnet: Testnet): Promise<Answering[]> {
  const faults = testnet.linkFaults;
  const up = answering(await testnet.survey()).filter(({ node }) => testnet.isHonest(node.id));
  const top = up[0]?.state;
  if (top === undefined || faults.drops.length > 0) return [];
  const members = up.filter(({ node }) => isMember(top, node.identity));
  const groups = members.map((a) => members.filter((b) => !isPartitioned(faults, a.node.id, b.node.id)));
  const holdsQuorum = (group: Answering[]): boolean =>
    weightOf(top, (identity) => group.some(({ node }) => node.identity === identity)) >= top.quorum_weight;
  return groups.find(holdsQuorum) ?? [];
}
