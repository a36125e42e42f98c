import type { EngineStatus } from '@consensus-engines/core';
import type { Stall } from '@consensus-engines/formats';
import { engineNamed } from '../chain-setup.js';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';

const MAX_LINES = 12;

/** Says who waits for what from whom. Nodes that stand alike share a line. */
export function explainStall(cluster: Cluster, headline: string, sinceMs: number): Stall {
  const { epoch } = cluster.top;
  const statuses = new Map<number, EngineStatus>();
  const alike = new Map<string, number[]>();
  const nodes: NonNullable<Stall['nodes']> = [];
  for (const node of cluster.nodes) {
    const engine = node.honest && node.ready ? node.replica?.status().engine : null;
    if (engine && node.self !== null && node.epoch?.number === epoch.number) statuses.set(node.self, engine);
    const waitingFor = describeWait(node, cluster);
    nodes.push({ node: node.id, height: node.height, ...(engine && { round: engine.round }), waitingFor });
    const line = `at block ${node.height}, ${waitingFor}`;
    alike.set(line, [...(alike.get(line) ?? []), node.id]);
  }
  const known =
    engineNamed(epoch.config.engine, cluster.engines).testing?.knownStall?.(statuses, epoch) ?? null;
  const lines = [...alike].map(
    ([line, ids]) => `${ids.length > 1 ? 'Nodes' : 'Node'} ${ids.join(', ')}: ${line}.`,
  );
  if (lines.length > MAX_LINES) lines.splice(MAX_LINES, Infinity, `And ${lines.length - MAX_LINES} more.`);
  if (known !== null) lines.unshift(`The protocol is known to stall like this: ${known}`);
  return {
    explanation: [headline, ...lines].join('\n'),
    sinceMs,
    nodes,
    ...(known !== null && { known: true }),
  };
}

function describeWait(node: SimNode, cluster: Cluster): string {
  if (node.replica === null) return 'down';
  if (node.paused) return 'paused';
  if (!node.honest) return 'faulty';
  if (!node.ready) return 'still recovering';
  const { engine, epoch, catchingUp, pool } = node.replica.status();
  const idOf = (validator: number): number => cluster.idOf(epoch.voters[validator]?.identity ?? '');
  const parts = epoch.number > 0 ? [`epoch ${epoch.number}`] : [];
  if (catchingUp) parts.push('catching up');
  if (engine === null) parts.push('follows by sync');
  else parts.push(`round ${engine.round} (${engine.step}) under leader ${idOf(engine.leader)}`);
  if (pool.count > 0) parts.push(`${pool.count} in its pool`);
  const waits =
    engine?.waitingFor.map(({ what, from }) =>
      from.length > 0 ? `${what} from ${from.map(idOf).join(', ')}` : what,
    ) ?? [];
  if (waits.length > 0) parts.push(`waits for ${waits.join(' and for ')}`);
  return parts.join(', ');
}
