export type { SimEngine, SimulationOptions } from './options.js';
export { simulate } from './simulate.js';
export {
  type Held,
  Interaction,
  type InteractionOptions,
  type Selection,
} from './interaction/interaction.js';
export { runScript, type ScriptOptions, type ScriptResult } from './interaction/script.js';
export { byzantineEngine, type ByzantineOptions } from './byzantine/engine.js';
export { checkScenario, runCheck, sweepCheck } from './sweep/check.js';
export type { CheckSettings } from './sweep/random-scenario.js';
export {
  type Failure,
  failureOf,
  type SweepFailure,
  type SweepRange,
  type SweepSummary,
} from './sweep/summary.js';
export { runTwins, sweepTwins } from './sweep/twins-run.js';
export { type TwinsScenario, twinsScenario, type TwinsSettings } from './sweep/twins-scenario.js';
