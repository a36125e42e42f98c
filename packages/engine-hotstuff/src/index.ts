import type { EngineDefinition } from '@consensus-engines/core';
import { hotstuff, hotstuffFast, hotstuffKauri, hotstuffSimple } from './hotstuff.js';

export type { HotStuffOptions, KauriOptions } from './options.js';
export { hotstuff, hotstuffFast, hotstuffKauri, hotstuffSimple };
export const variants: readonly EngineDefinition[] = [hotstuff, hotstuffFast, hotstuffSimple, hotstuffKauri];
export default hotstuff;
