import { conformance } from '@consensus-engines/conformance';
import { tendermint } from '../src/index.js';
import { testing } from '../src/testing.js';

conformance({ definition: tendermint, testing, seeds: 4, twins: 10 });
