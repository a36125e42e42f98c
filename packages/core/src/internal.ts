// For the other packages of this repository. Any release may change or remove these.
export { payloadSchema } from './block.js';
export { conform } from './codec.js';
export { epochConfigSchema, memberSchema } from './epoch.js';
export type { EngineInput } from './events.js';
export { TX_PREFIX_BYTES } from './payload.js';
export { finalityProofSchema, statementSchema } from './vote.js';
