import type { EngineDefinition } from '@consensus-engines/core';
import { smartbft } from './smartbft.js';

export type { SmartBftOptions } from './options.js';
export { smartbft };
export const variants: readonly EngineDefinition[] = [smartbft];
export default smartbft;
