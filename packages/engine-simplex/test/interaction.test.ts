import { interaction } from '@consensus-engines/conformance';
import { simplex } from '../src/index.js';
import * as stories from './stories.js';

for (const { name, options, script } of Object.values(stories))
  interaction(name, { engine: simplex, ...options }, script);
