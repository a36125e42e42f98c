export { primaryOf, shardOf } from './items.js';
