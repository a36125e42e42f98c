import { conformance } from '@consensus-engines/conformance';
import { dbft, dbftClassic } from '../src/index.js';
import { testing } from '../src/testing.js';

conformance({ definition: dbft, testing, seeds: 4, twins: 10 });
conformance({ definition: dbftClassic, testing, seeds: 4, twins: 10 });
