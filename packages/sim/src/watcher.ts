import type { Block, FinalityProof } from '@consensus-engines/core';
import type { CommittedBlock, EngineStep, Packet } from '@consensus-engines/replica';
import type { SimNode } from './node.js';

/** Hears what happens in a cluster. Like a replica's listener, it must not call into a replica from within a call. */
export interface Watcher {
  sent?(from: SimNode, to: SimNode, packet: Packet): void;
  delivered?(from: SimNode, to: SimNode, packet: Packet): void;
  stepped?(node: SimNode, step: EngineStep): void;
  finalized?(node: SimNode, block: Block, proof: FinalityProof): void;
  /** `node.height` is still that of the block before. */
  committed?(node: SimNode, block: CommittedBlock): void;
  /** The first honest node has committed a block, and `Cluster.top` shows it. */
  extended?(block: CommittedBlock): void;
  /** It crashed or halted. */
  stopped?(node: SimNode): void;
  /** The nodes, links or validators are no longer what they were. */
  changed?(): void;
}

/** The watchers of each event, so that the frequent ones are offered to nobody else. */
export type Watchers = { readonly [Event in keyof Watcher]-?: Required<Pick<Watcher, Event>>[] };

export function noWatchers(): Watchers {
  return {
    sent: [],
    delivered: [],
    stepped: [],
    finalized: [],
    committed: [],
    extended: [],
    stopped: [],
    changed: [],
  };
}

export function addWatcher(watchers: Watchers, watcher: Watcher): void {
  for (const event of Object.keys(watchers) as (keyof Watcher)[]) {
    if (watcher[event] !== undefined) watchers[event].push(watcher as Required<Watcher>);
  }
}
