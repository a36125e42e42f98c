// For the other packages of this repository. Any release may change or remove these.
export { type ChainComparison, compareChains } from './chains.js';
export { lateJoiners, simulatedOnly } from './faults.js';
export type { Activity, Commit } from './ipc.js';
export { keyValueTransactions, Load, type LoadTotals, type TransactionMaker } from './load.js';
export type { LiveFigures, Meter } from './meter.js';
export { editConfig, holdsNetwork, idOf, movePorts, networkPaths, nodeOf } from './network.js';
export { commitThrough, liveNodes } from './operator.js';
export { findBasePort, USUAL_BASE_PORT } from './ports.js';
export { answering } from './survey.js';
