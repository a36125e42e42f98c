import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { expect, test } from 'vitest';
import { simplex } from '../src/index.js';

const run = (file) =>
  simulate(parseScenario({ network: { delay: '50ms' }, ...file }), { engines: [simplex] });

test.each([
  [4, true, 48],
  [16, true, 960],
  [4, false, 24],
  [16, false, 480],
])(
  '%i nodes, relays %s: final in 3 delays, a block every 2, %i messages each',
  async (nodes, relayCertificates, messages) => {
    const short = await run({ nodes, blocks: 2, options: { relayCertificates } });
    const long = await run({ nodes, blocks: 10, options: { relayCertificates } });
    expect(long).toMatchObject({
      safety: 'ok',
      finalityMs: { p50: 150, p99: 150 },
      blockIntervalMs: { p50: 100 },
    });
    // The difference leaves out the block under way at the end.
    expect((10 * long.messagesPerBlock! - 2 * short.messagesPerBlock!) / 8).toBeCloseTo(messages);
  },
);

test('a silent leader costs one timeout and one delay', async () => {
  const result = await run({ blocks: 12, faults: [{ at: '0s', crash: [0] }] });
  expect(result.blockIntervalMs).toMatchObject({ p50: 100, max: 100 + 1000 + 50 });
});

test('an idle chain makes a block per idle interval, and no leader times out', async () => {
  const result = await run({ duration: '11s', load: { rate: 0, backlog: false } });
  expect(result.blocks).toBe(9);
  expect(result.rarePaths?.['leader-failed:timeout']).toBeUndefined();
});
