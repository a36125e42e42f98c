import { conformance } from '@consensus-engines/conformance';
import { smartbft } from '../src/index.js';
import { testing } from '../src/testing.js';

conformance({ definition: smartbft, testing, seeds: 4, twins: 10 });
