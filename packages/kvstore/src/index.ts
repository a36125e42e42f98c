export { createKvStore, type KvStoreLimits } from './kvstore.js';
