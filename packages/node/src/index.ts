export { createGenesis, type Genesis, type GenesisInput } from '@consensus-engines/replica';
export { parseAddress, parsePeer } from './address.js';
export type { NodeConfig, NodeConfigInput } from './config.js';
export {
  generateNodeKeys,
  type Home,
  type HomePaths,
  homePaths,
  memberOf,
  type NewHome,
  type NodeKeys,
  readConfig,
  readGenesis,
  readHome,
  writeConfig,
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
export type { ConsensusState, MemberState } from './rpc/consensus-state.js';
export { openChain, startNode, type StoredChain } from './start.js';
