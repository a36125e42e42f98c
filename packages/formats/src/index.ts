export { InputError, type InputErrorCode } from './errors.js';
export { BYZANTINE_STRATEGIES, NETWORK_PRESETS } from './scenario.js';
export type {
  AppSettings,
  ByzantineStrategy,
  DropRule,
  Fault,
  LatencyMatrix,
  LoadSettings,
  NetworkPreset,
  NetworkSettings,
  NodeTarget,
  Scenario,
  SlowRule,
} from './scenario.js';
export type { FaultFile, ScenarioFile } from './scenario-schema.js';
export type { Driver } from './scenario-defaults.js';
export { loadScenario, mergeScenario, parseScenario } from './scenario-reader.js';
export { scenarioToFile, scenarioToYaml } from './scenario-writer.js';
export { BUILT_IN_SCENARIOS, type BuiltInScenario } from './built-in-scenarios.js';
export { RESULT_VERSION } from './results.js';
export type {
  CurvePoint,
  Machine,
  MessageArrow,
  MessageSequence,
  Percentiles,
  QuantilePoint,
  ResultSet,
  RunResult,
  Spread,
  Stall,
  Timeline,
  Violation,
} from './results.js';
export { readResults } from './result-reader.js';
export { readTestnetFile, type TestnetFile, type TestnetNode } from './testnet-file.js';
