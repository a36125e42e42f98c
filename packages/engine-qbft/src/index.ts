import type { EngineDefinition } from '@consensus-engines/core';
import { qbft } from './qbft.js';

export type { QbftOptions } from './options.js';
export { qbft };
export const variants: readonly EngineDefinition[] = [qbft];
export default qbft;
