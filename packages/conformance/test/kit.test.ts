/** The engines' own packages run the whole kit. This checks the entry for scripts. */
import { simplex } from '@consensus-engines/engine-simplex';
import { interaction } from '../src/index.js';

interaction(
  'a round with an honest leader',
  { engine: simplex },
  `
  n1: proposal B1, round 1 [propose]
  > settle
  n0 n1 n2 n3: decide B1, height 1 [finalize]
`,
);
