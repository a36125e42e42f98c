import { smartbft } from './smartbft.js';

export type { SmartBftOptions } from './options.js';
export { smartbft };
export const variants = [smartbft];
export default smartbft;
