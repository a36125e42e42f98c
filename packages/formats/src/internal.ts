// For the other packages of this repository. Any release may change or remove these.
export { checkVersion } from './errors.js';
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
export { describeFault, resolveLeader } from './scenario.js';
export { buildLinkModel, isPartitioned, linkFaultsAt, NO_LINK_FAULTS, routeMessage } from './links.js';
export type { LinkFaults, LinkMessage, LinkModel } from './links.js';
export { resultSetSchema, runResultSchema } from './results.js';
export { describeMachine } from './machine.js';
export { TESTNET_VERSION, testnetFileSchema } from './testnet-file.js';
export { dashboardActionSchema } from './dashboard.js';
export type {
  DashboardAction,
  DashboardBlock,
  DashboardEvent,
  DashboardNode,
  DashboardSample,
  DashboardState,
} from './dashboard.js';
