import { conformance } from '@consensus-engines/conformance';
import { simplex } from '../src/index.js';
import { testing } from '../src/testing.js';

conformance({ definition: simplex, testing, seeds: 4, twins: 10 });
