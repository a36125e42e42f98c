import { conformance } from '@consensus-engines/conformance';
import { variants } from '../src/index.js';
import { testing } from '../src/testing.js';

// The variants share all but a few lines, so each takes a small sample. `consensus check` and `twins` go further.
for (const definition of variants) conformance({ definition, testing, seeds: 3, twins: 8 });
