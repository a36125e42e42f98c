import { weightedRoundRobin } from '@consensus-engines/core';
import { parseScenario } from '@consensus-engines/formats';
import { failureOf, simulate } from '@consensus-engines/sim';
import { expect, test } from 'vitest';
import { hotstuff } from '../src/index.js';
import { testing } from '../src/testing.js';

test('a validator that is a quorum by itself may lose the views that its log had not synced', async () => {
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
  // The fault needs turns of one view.
  const leaders = ({ validators }) => weightedRoundRobin(validators);
  const result = await simulate(scenario, {
    engines: [{ definition: hotstuff, testing }],
    leaders,
    untilLive: true,
  });
  expect(failureOf(result)).toBeNull();
});

test('commits go on when a validator with almost a third of the weight is down', async () => {
  const scenario = parseScenario(`
    weights: [100, 100, 100, 1]
    duration: 60s
    network: { delay: 10ms }
    load: { rate: 1, to: [1] }
    faults: [{ at: 1s, crash: [0] }]
  `);
  const result = await simulate(scenario, { engines: [hotstuff] });
  expect(failureOf(result)).toBeNull();
  expect(result.blockIntervalMs.max).toBeLessThan(15_000);
});
