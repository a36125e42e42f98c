import type { EngineDefinition } from '@consensus-engines/core';
import { dbft, dbftClassic } from './dbft.js';

export type { DbftOptions } from './options.js';
export { dbft, dbftClassic };
export const variants: readonly EngineDefinition[] = [dbft, dbftClassic];
export default dbft;
