import type { EngineDefinition } from '@consensus-engines/core';
import { simplex } from './simplex.js';

export type { SimplexOptions } from './options.js';
export { simplex };
export const variants: readonly EngineDefinition[] = [simplex];
export default simplex;
