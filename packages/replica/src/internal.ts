// For the other packages of this repository. Any release may change or remove these.
export { applyEpochChange } from './epoch-change.js';
export { firstEpoch, GENESIS_VERSION, genesisHeader, genesisSchema } from './genesis.js';
export { isHostTransaction, noopTransaction } from './host-transaction.js';
export { HOST_MESSAGE_KINDS } from './packet.js';
export { sizeOf } from './parts.js';
