import { parseScenario } from '@consensus-engines/formats';
import { checkScenario, failureOf } from '@consensus-engines/sim';
import { expect, it } from 'vitest';
import { hotstuff } from '../src/index.js';
import { testing } from '../src/testing.js';

it('a validator that is a quorum by itself may lose the views that its log had not synced', async () => {
  const scenario = parseScenario(`
    seed: 28
    weights: [3, 1]
    idleInterval: 500ms
    maxBlockBytes: 4KiB
    disk: { sync: 100ms }
    network: { delay: 36ms, jitter: 7ms }
    load: { rate: 2, size: 16 }
    faults:
      - { at: 733ms, until: 758ms, crash: [0] }
      - { at: 883ms, until: 2732ms, drop: { probability: 0.5 } }
      - { at: 910ms, until: 3752ms, crash: [leader] }
      - { at: 1391ms, crash: [1] }
  `);
  expect(failureOf(await checkScenario(scenario, [{ definition: hotstuff, testing }]))).toBeNull();
});
