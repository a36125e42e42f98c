import type { ReplicaListener } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import type { SimNode } from './node.js';

/** Passes what a replica reports to the checkers and watchers, and then to the listeners in its hooks. */
export function listenTo(node: SimNode, cluster: Cluster): ReplicaListener {
  const listeners = node.hooks.flatMap(({ listener }) => listener ?? []);
  return listeners.reduce(both, ownListener(node, cluster));
}

function ownListener(node: SimNode, cluster: Cluster): ReplicaListener {
  const { watchers, conduct, chain, clock } = cluster;
  const { starts } = node;
  const count = (rarePath: string): void => {
    if (node.honest) cluster.count(rarePath);
  };
  /** A listener may not call into its replica. */
  const soon = (action: () => void): void => {
    clock.after(0, () => {
      if (node.starts === starts && node.running) action();
    });
  };
  const heightBeforeStart = node.height;
  let hasCommitted = false;

  return {
    started(): void {
      node.ready = true;
      soon(() => {
        const recovered = node.replica?.status().tip.height ?? 0;
        conduct.recovered(node, heightBeforeStart, recovered);
        node.height = Math.max(node.height, recovered);
        node.takeEarlyPackets();
        cluster.connect(node);
        cluster.changed();
      });
    },
    halted(error): void {
      conduct.halted(node, error);
      soon(() => node.crash());
    },
    epochStarted({ epoch, definition, self }): void {
      node.epoch = epoch;
      node.definition = definition;
      node.self = self;
    },
    engineStepped(step): void {
      for (const effect of step.effects) {
        if (effect.type === 'note') count(effect.topic);
        else if (effect.type === 'fetchBlock') count('fetch');
        else if (effect.type === 'leaderFailed') count(`leader-failed:${effect.reason}`);
      }
      for (const watcher of watchers.stepped) watcher.stepped(node, step);
    },
    finalized(block, proof, by): void {
      if (by === 'sync' && node.self !== null) count('sync');
      for (const watcher of watchers.finalized) watcher.finalized(node, block, proof);
    },
    committed(committed): void {
      // A block that reached the disk just before a crash is replayed unannounced.
      if (!hasCommitted && starts > 1) node.height = Math.max(node.height, committed.block.height - 1);
      hasCommitted = true;
      chain.committed(node, committed);
      for (const watcher of watchers.committed) watcher.committed(node, committed);
      node.height = committed.block.height;
    },
    snapshotRestored(height): void {
      count('snapshot');
      node.height = height;
    },
    dropped(ids): void {
      count('dropped-transactions');
      cluster.ledger.dropped(node, ids);
    },
    checkpointCertified: () => count('checkpoint'),
    peerMisbehaved(peer, reason): void {
      count('rejected-peer');
      conduct.rejected(node, peer, reason);
    },
    evidenceFound({ identity, evidence }): void {
      count('evidence');
      conduct.accused(node, identity, evidence.kind);
    },
  };
}

type Calls = Record<string, ((...args: unknown[]) => void) | undefined>;

function both(first: ReplicaListener, second: ReplicaListener): ReplicaListener {
  const merged = { ...first } as Calls;
  for (const [name, call] of Object.entries(second as Calls)) {
    const earlier = merged[name];
    merged[name] = (...args): void => {
      earlier?.(...args);
      call?.apply(second, args);
    };
  }
  return merged as ReplicaListener;
}
