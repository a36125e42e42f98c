export { createGenesis, type Genesis, type GenesisInput } from '@consensus-engines/replica';
export type { NodeConfig, NodeConfigInput } from './config.js';
export {
  generateNodeKeys,
  type Home,
  memberOf,
  type NewHome,
  type NodeKeys,
  readGenesis,
  readHome,
  writeHome,
} from './home.js';
export type {
  CommitReceipt,
  LinkShaping,
  NodeOptions,
  PeerStatus,
  RunningNode,
  SentTotals,
  WrappedNode,
} from './options.js';
export { openChain, startNode, type StoredChain } from './start.js';
