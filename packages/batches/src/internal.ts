// For the other packages of this repository. Any release may change or remove these.
export { BatchTally, savedTallySchema } from './batch-tally.js';
export { type Batch, type BatchHost, batchSchema, type ShardPool } from './host.js';
export { ItemChecker } from './item-checker.js';
export { type BatchId, batchStatement, encodeItem, type Item, OPEN_SLOTS } from './items.js';
export { Party } from './party.js';
