import { type ByzantineStrategy, InputError } from '@consensus-engines/formats';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';
import type { NodeHooks } from '../options.js';
import { byzantineEngine } from './engine.js';
import { hostLiar } from './host-lies.js';
import { forgedBatch } from './primaries.js';

/** The nodes that have departed from the protocol. */
const culprits = new WeakSet<SimNode>();

export function byzantineHooks(strategy: ByzantineStrategy, node: SimNode, cluster: Cluster): NodeHooks {
  const random = cluster.random(`byzantine/${node.index}`);
  const liar = hostLiar(strategy, random);
  const acted = (): void => {
    if (!culprits.has(node)) cluster.count(`byzantine:${strategy}`);
    culprits.add(node);
  };
  const hooks: NodeHooks = {
    faulty: true,
    wrapEngine(definition, testing) {
      if (!cluster.genesis.permittedEngines.includes(definition.name)) return definition;
      return byzantineEngine(strategy, definition, testing, {
        key: node.key,
        seed: random.below(2 ** 32),
        acted,
      });
    },
  };
  if (liar === null && cluster.genesis.batches === null) return hooks;
  return {
    ...hooks,
    send(to, packet) {
      const forged = forgedBatch(strategy, node, to, packet);
      const sent = liar?.(forged) ?? [forged];
      // A node without a vote has only the host's traffic to act on.
      if (node.self === null && (sent.length !== 1 || sent[0] !== packet)) acted();
      for (const each of sent) node.transmit(to, each);
    },
  };
}

/** A run in which a strategy did nothing must not pass for one that withstood it. */
export function checkStrategiesActed(cluster: Cluster): void {
  for (const node of cluster.nodes) {
    const strategy = cluster.scenario.byzantine[node.id];
    if (strategy === undefined || culprits.has(node)) continue;
    cluster.count('idle-strategy');
    if (cluster.options.allowIdleStrategies) continue;
    throw new InputError(
      'BAD_VALUE',
      `Node ${node.id} never had the chance to use the ${strategy} strategy, so the run shows nothing about it. ` +
        'Give it to a validator that leads and has peers, or make the run longer, with some load.',
    );
  }
}
