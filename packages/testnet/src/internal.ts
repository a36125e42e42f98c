// For the other packages of this repository. Any release may change or remove these.
export { type ChainComparison, compareChains } from './chains.js';
export { Dashboard } from './dashboard/dashboard.js';
export { lateJoiners, simulatedOnly } from './faults.js';
export type { Activity, Commit } from './ipc.js';
export { keyValueTransactions, Load, type LoadTotals, type TransactionMaker } from './load.js';
export type { LiveFigures, Meter } from './meter.js';
export { editConfig, holdsNetwork, idOf, movePorts, networkPaths, nodeOf } from './network.js';
export { commitThrough, liveNodes } from './operator.js';
export { findBasePort, USUAL_BASE_PORT } from './ports.js';
export { answering } from './survey.js';
export { type BaselineFigures, measureBaseline } from './bench/baseline.js';
export { combineRepeats, type Repeat } from './bench/repeats.js';
export { type BenchPlan, runBenchmark } from './bench/run.js';
export { BenchSession, type BenchTarget, type Step } from './bench/session.js';
export { MIN_TRANSACTION_BYTES } from './bench/workload.js';
export { readNode } from './bench/readings.js';
export { medianBy } from './samples.js';
