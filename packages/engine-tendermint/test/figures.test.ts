import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { expect, test } from 'vitest';
import { runCounted } from '../../sim/test/engine-runs.js';
import { tendermint } from '../src/index.js';

test.each([4, 16])('takes three delays and (n − 1)(2n + 1) messages a block at %i nodes', async (nodes) => {
  const result = await runCounted(tendermint, { nodes });
  expect(result).toMatchObject({ finalityMs: { p50: 150, p99: 150 }, blockIntervalMs: { p50: 150 } });
  expect(result.messages).toBe(10 * (nodes - 1) * (2 * nodes + 1));
});

test('resends nothing while idle', async () => {
  const result = await runCounted(tendermint, { load: { rate: 0 }, duration: '20s' });
  expect(result).toMatchObject({ blocks: 12, messages: 10 * 27 });
});

test('loses the propose timer, two delays and the precommit timer to a silent proposer', async () => {
  const result = await runCounted(tendermint, { faults: [{ at: '0s', crash: [3] }] });
  expect(result.blockIntervalMs.p99).toBe(150 + 1000 + 2 * 50 + 250);
});

test('keeps a fixed block time without drift, whatever the jitter', async () => {
  const times = [];
  const listener = { finalized: ({ header }) => times.push(header.timeMs) };
  const network = { delay: '50ms', jitter: '30ms' };
  const scenario = parseScenario({ network, options: { blockTimeMs: 400 }, blocks: 20, duration: '20s' });
  await simulate(scenario, {
    engines: [tendermint],
    hooks: ({ id }) => (id === 0 ? { listener } : undefined),
  });
  expect(times.length).toBeGreaterThanOrEqual(20);
  expect(times).toEqual(times.map((_, index) => times[0] + 400 * index));
});

test('shares turns by weight, through a restart and a sync', async () => {
  const builders = [];
  const listener = { finalized: ({ header }) => builders.push(header.builder) };
  const faults = [{ at: '1s', until: '4s', crash: [0] }];
  const scenario = parseScenario({ network: { delay: '50ms' }, weights: [1, 2, 3, 4], blocks: 50, faults });
  await simulate(scenario, {
    engines: [tendermint],
    hooks: ({ id }) => (id === 3 ? { listener } : undefined),
  });
  expect(builders.slice(-10).toSorted()).toEqual([0, 1, 1, 2, 2, 2, 3, 3, 3, 3]);
});
