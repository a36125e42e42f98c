import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { expect, it } from 'vitest';
import { qbft } from '../src/index.js';
import * as stories from './stories.js';

/** `sent` counts the engine's own messages for the first ten heights. The result's figure includes the host's. */
async function run(file) {
  let sent = 0;
  const filter = (_from, _to, { info }) => {
    if (info !== null && info.height <= 10) sent += 1;
    return true;
  };
  const scenario = parseScenario({ network: { delay: '50ms' }, blocks: 12, ...file });
  return { ...(await simulate(scenario, { engines: [qbft], filter })), sent };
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

it('loses one timeout and one delay to a silent leader', async () => {
  const result = await run({ faults: [{ at: '0s', crash: [3] }] });
  expect(result.blockIntervalMs.p99).toBe(150 + 1000 + 50);
});

it.each(Object.entries(stories))('stays safe and live in the story %s', async (_, story) => {
  expect(await story(qbft)).toMatchObject({ safety: 'ok', liveness: 'ok' });
});
