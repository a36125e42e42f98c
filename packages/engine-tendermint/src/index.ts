import type { EngineDefinition } from '@consensus-engines/core';
import { tendermint } from './tendermint.js';

export type { TendermintOptions } from './options.js';
export { tendermint };
export const variants: readonly EngineDefinition[] = [tendermint];
export default tendermint;
