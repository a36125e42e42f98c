export { Cluster } from './cluster.js';
export type { SimNode } from './node.js';
export type { NodeHooks, SimEngine, SimulationOptions } from './options.js';
export { Random } from './random.js';
export { simulate } from './simulate.js';
export type { Watcher } from './watcher.js';
export {
  type Held,
  Interaction,
  type InteractionOptions,
  type Selection,
} from './interaction/interaction.js';
export { runScript, type ScriptOptions, type ScriptResult } from './interaction/script.js';
export { byzantineEngine, type ByzantineOptions } from './byzantine/engine.js';
export { checkScenario, runCheck, sweepCheck } from './sweep/check.js';
export type { Mutant } from './sweep/mutant.js';
export { type CheckSettings, randomScenario } from './sweep/random-scenario.js';
export { shrinkScenario, shrinkTwins } from './sweep/shrink.js';
export {
  type Failure,
  failureOf,
  mergeSummaries,
  summarizeRun,
  type SweepFailure,
  type SweepRange,
  type SweepSummary,
} from './sweep/summary.js';
export { runTwins, sweepTwins } from './sweep/twins-run.js';
export {
  countFixedTwins,
  MAX_TWINS_NODES,
  MAX_TWINS_ROUNDS,
  TWINS_VERSION,
  twinsFileSchema,
  type TwinsScenario,
  twinsScenario,
  type TwinsSettings,
} from './sweep/twins-scenario.js';
export { describeStep, TRACE_KINDS, type TraceEntry, type TraceFilter } from './trace/entries.js';
export { traceRecorder } from './trace/recorder.js';
export { type ReplayedStep, type ReplayOptions, TraceReplayer } from './trace/replayer.js';
