export {
  type Held,
  Interaction,
  type InteractionOptions,
  runScript,
  type ScriptOptions,
  type Selection,
} from '@consensus-engines/sim';
export { interaction } from './interaction.js';
export { conformance, type ConformanceOptions } from './kit.js';
