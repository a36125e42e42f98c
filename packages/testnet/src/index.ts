export { type ChainComparison, compareChains } from './chains.js';
export { type CommitAnswer, RpcClient, type SubmitAnswer } from './client.js';
export { createJoiner, createNetwork, type JoinPlan, type NetworkPlan } from './create.js';
export { diagnose, type Diagnosis } from './diagnosis.js';
export { lateJoiners, simulatedOnly } from './faults.js';
export type { Activity, Commit, Launch } from './ipc.js';
export { keyValueTransactions, Load, type LoadTotals, type TransactionMaker } from './load.js';
export type { LiveFigures, Meter } from './meter.js';
export {
  editConfig,
  holdsNetwork,
  idOf,
  movePorts,
  type Network,
  type NetworkNode,
  networkPaths,
  nodeOf,
  readNetwork,
} from './network.js';
export { hostNode, type NodeSetup } from './node-host.js';
export { type AppliedChange, applyChange, commitThrough, liveNodes, switchEngine } from './operator.js';
export { findBasePort, USUAL_BASE_PORT } from './ports.js';
export { type RunOptions, type RunOutcome, runScenario } from './run.js';
export { answering, type NodeReport, survey } from './survey.js';
export { Testnet, type TestnetEvents, type TestnetOptions } from './testnet.js';
