import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { expect, it } from 'vitest';
import { tendermint } from '../src/index.js';
import * as stories from './stories.js';

/** `sent` counts the engine's own messages for the first ten heights. The result's figure includes the host's. */
async function run(file) {
  let sent = 0;
  const filter = (_from, _to, { info }) => {
    if (info !== null && info.height <= 10) sent += 1;
    return true;
  };
  const scenario = parseScenario({ network: { delay: '50ms' }, blocks: 12, ...file });
  return { ...(await simulate(scenario, { engines: [tendermint], filter })), sent };
}

it.each([4, 16])('takes three delays and (n − 1)(2n + 1) messages a block at %i nodes', async (nodes) => {
  const result = await run({ nodes });
  expect(result).toMatchObject({ finalityMs: { p50: 150, p99: 150 }, blockIntervalMs: { p50: 150 } });
  expect(result.sent).toBe(10 * (nodes - 1) * (2 * nodes + 1));
});

it('resends nothing while idle', async () => {
  const result = await run({ load: { rate: 0 }, duration: '20s' });
  expect(result).toMatchObject({ blocks: 12, sent: 10 * 27 });
});

it('loses the propose timer, two delays and the precommit timer to a silent proposer', async () => {
  const result = await run({ faults: [{ at: '0s', crash: [3] }] });
  expect(result.blockIntervalMs.p99).toBe(150 + 1000 + 2 * 50 + 250);
});

it.each(Object.entries(stories))('stays safe and live in the story %s', async (_, story) => {
  expect(await story(tendermint)).toMatchObject({ safety: 'ok', liveness: 'ok' });
});

it('keeps a fixed block time without drift, whatever the jitter', async () => {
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

it('shares turns by weight, through a restart and a sync', async () => {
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
