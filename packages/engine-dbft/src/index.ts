import { dbft, dbftClassic } from './dbft.js';

export type { DbftOptions } from './options.js';
export { dbft, dbftClassic };
export const variants = [dbft, dbftClassic];
export default dbft;
