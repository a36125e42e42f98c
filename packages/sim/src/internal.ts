// For the other packages of this repository. Any release may change or remove these.
export { Cluster } from './cluster.js';
export type { SimNode } from './node.js';
export type { NodeHooks } from './options.js';
export { Random } from './random.js';
export type { Watcher } from './watcher.js';
export type { Mutant } from './sweep/mutant.js';
export { randomScenario } from './sweep/random-scenario.js';
export { shrinkScenario, shrinkTwins } from './sweep/shrink.js';
export { mergeSummaries, summarizeRun } from './sweep/summary.js';
export {
  countFixedTwins,
  MAX_TWINS_NODES,
  MAX_TWINS_ROUNDS,
  TWINS_VERSION,
  twinsFileSchema,
} from './sweep/twins-scenario.js';
export { describeStep, TRACE_KINDS, type TraceEntry, type TraceFilter } from './trace/entries.js';
export { traceRecorder } from './trace/recorder.js';
export { type ReplayedStep, type ReplayOptions, TraceReplayer } from './trace/replayer.js';
