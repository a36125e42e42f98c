// Storage, TLS and the rest load on first use, so a program that only writes homes starts quickly.
import type { ChainStore, Genesis } from '@consensus-engines/replica';
import { homePaths, readConfig, readGenesis } from './home.js';
import type { NodeOptions, RunningNode } from './options.js';

/** A stopped node's chain. No node can start on the home until it is closed. */
export interface StoredChain extends Pick<ChainStore, 'bounds' | 'block' | 'get'> {
  readonly genesis: Genesis;
  close(): Promise<void>;
}

/** Runs a node in this process. Resolves once it has recovered its state and serves peers and clients. */
export async function startNode(options: NodeOptions): Promise<RunningNode> {
  const { Node } = await import('./node.js');
  return Node.start(options);
}

/** Opens a stopped node's blocks for reading. It repairs nothing, and throws on any block that is damaged. */
export async function openChain(home: string): Promise<StoredChain> {
  const paths = homePaths(home);
  readConfig(home);
  const genesis = readGenesis(paths.genesis);
  const { Store } = await import('./storage/store.js');
  const store = await Store.open(paths.data, genesis, { readOnly: true });
  return {
    genesis,
    bounds: () => store.bounds(),
    block: (height) => store.block(height),
    get: (key) => store.get(key),
    close: () => store.close(),
  };
}
