export { checkVersion, InputError, type InputErrorCode } from './errors.js';
export { matchName, nearest } from './names.js';
export {
  formatBandwidth,
  formatDuration,
  formatSize,
  parseBandwidth,
  parseDuration,
  parseSize,
} from './units.js';
export { bandwidthField, durationField, sizeField } from './fields.js';
export { checkValue, parseDocument, readDocument, type ReadOptions } from './document.js';
export { parseMatrix, readMatrix } from './matrix.js';

export { BYZANTINE_STRATEGIES, describeFault, NETWORK_PRESETS, resolveLeader } from './scenario.js';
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

export { buildLinkModel, isPartitioned, linkFaultsAt, NO_LINK_FAULTS, routeMessage } from './links.js';
export type { LinkFaults, LinkMessage, LinkModel } from './links.js';

export { RESULT_VERSION, resultSetSchema, runResultSchema } from './results.js';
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
export { describeMachine } from './machine.js';
export {
  readTestnetFile,
  TESTNET_VERSION,
  testnetFileSchema,
  type TestnetFile,
  type TestnetNode,
} from './testnet-file.js';
export { dashboardActionSchema } from './dashboard.js';
export type {
  DashboardAction,
  DashboardBlock,
  DashboardEvent,
  DashboardNode,
  DashboardSample,
  DashboardState,
} from './dashboard.js';
