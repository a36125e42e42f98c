// For the other packages of this repository. Any release may change or remove these.
export { parseAddress, parsePeer } from './address.js';
export { type HomePaths, homePaths, readConfig, writeConfig } from './home.js';
export type { ConsensusState, MemberState } from './rpc/consensus-state.js';
