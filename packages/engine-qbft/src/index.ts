import { qbft } from './qbft.js';

export type { QbftOptions } from './options.js';
export { qbft };
export const variants = [qbft];
export default qbft;
