import { expect, test } from 'vitest';
import { runCounted } from '../../sim/test/engine-runs.js';
import { qbft } from '../src/index.js';

test.each([4, 16])('takes three delays and (n − 1)(2n + 1) messages a block at %i nodes', async (nodes) => {
  const result = await runCounted(qbft, { nodes });
  expect(result).toMatchObject({ finalityMs: { p50: 150, p99: 150 }, blockIntervalMs: { p50: 150 } });
  expect(result.messages).toBe(10 * (nodes - 1) * (2 * nodes + 1));
});

test('resends nothing while idle', async () => {
  const result = await runCounted(qbft, { load: { rate: 0 }, duration: '20s' });
  expect(result).toMatchObject({ blocks: 12, messages: 10 * 27 });
});

test('loses one timeout and one delay to a silent leader', async () => {
  const result = await runCounted(qbft, { faults: [{ at: '0s', crash: [3] }] });
  expect(result.blockIntervalMs.p99).toBe(150 + 1000 + 50);
});
