import { conformance } from '@consensus-engines/conformance';
import lockstep from './index.js';
import { testing } from './testing.js';

conformance({ definition: lockstep, testing, seeds: 4, twins: 10 });
