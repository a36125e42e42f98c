import { encode } from '@consensus-engines/core';
import { describe, expect, test } from 'vitest';
import { HEALTHY, ofType, run } from '../../sim/test/engine-runs.js';
import { dbft, dbftClassic } from '../src/index.js';
import { testing } from '../src/testing.js';

const live = { definition: dbft, testing };
const classic = { definition: dbftClassic, testing };
const load = { rate: 20 };

describe.each([
  ['dbft', live],
  ['dbft:2.0', classic],
])('%s', (_name, engine) => {
  test.each([4, 16])('decides in three delays with 2n(n − 1) messages, at %i nodes', async (nodes) => {
    const result = await run(engine, { nodes, blocks: 6 });
    expect(result).toMatchObject({ ...HEALTHY, finalityMs: { p50: 150 }, blockIntervalMs: { p50: 150 } });
    const broadcasts = result.sent.filter((message) => dbft.describe(message).height === 5);
    expect(broadcasts.length * (nodes - 1)).toBe(2 * nodes * (nodes - 1));
  });

  test('takes five delays when the backups must fetch transactions', async () => {
    const loses = ({ kind }) => kind === 'transactions';
    const result = await run(engine, { blocks: 8, load: { rate: 200 } }, { loses, calmAtMs: 5000 });
    expect(result).toMatchObject({ ...HEALTHY, finalityMs: { p50: 250 } });
  });
});

test('a proposal grows by one hash for each transaction, whatever its size', async () => {
  for (const size of [64, 4096]) {
    const result = await run(live, { blocks: 8, load: { rate: 300, size } });
    const requests = ofType(result.sent, 'prepare-request');
    const overheads = requests.map((request) => encode(request).length - 32 * request.header.txCount);
    expect(Math.max(...requests.map(({ header }) => header.txCount))).toBeGreaterThan(30);
    expect(Math.max(...overheads)).toBeLessThan(650);
  }
});

test('a dead primary costs the base timeout and four delays', async () => {
  const result = await run(live, { load, duration: '1400ms', faults: [{ at: '0s', crash: [1] }] });
  // The backups' timers start when the first transaction reaches them, one delay in.
  expect(ofType(result.sent, 'commit')[0].atMs + 50).toBe(50 + 1000 + 4 * 50);
  expect(ofType(result.sent, 'change-view')).toHaveLength(3);
});
