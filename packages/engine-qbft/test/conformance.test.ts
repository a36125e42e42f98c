import { conformance } from '@consensus-engines/conformance';
import { qbft } from '../src/index.js';
import { testing } from '../src/testing.js';

conformance({ definition: qbft, testing, seeds: 4, twins: 10 });
