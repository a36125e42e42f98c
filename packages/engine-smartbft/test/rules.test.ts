import { fileURLToPath } from 'node:url';
import { loadScenario, scenarioToFile } from '@consensus-engines/formats';
import { expect, test } from 'vitest';
import { HEALTHY, ofType, run, tampered } from '../../sim/test/engine-runs.js';
import { smartbft } from '../src/index.js';
import { testing } from '../src/testing.js';

const engine = { definition: smartbft, testing };
const load = { rate: 20 };
const stableLeader = { decisionsPerLeader: 0 };
const submitAt = (atMs, node, text) => (cluster) =>
  cluster.clock.at(atMs, () => cluster.nodes[node].submit([Buffer.from(text)]));

test('a leader that makes blocks but censors one transaction is replaced, though one node alone got it', async () => {
  const isWanted = (transaction) => Buffer.from(transaction).toString() === 'censored=1';
  const censor = {
    ...tampered((event, step) => (event.type === 'transactions' ? [] : step(event))),
    wrapApp: (app) =>
      Object.assign(app, {
        prepareProposal: ({ transactions }) => ({
          transactions: [...transactions].filter((each) => !isWanted(each)),
        }),
      }),
  };
  const result = await run(
    engine,
    { load, options: stableLeader, duration: '6s' },
    {
      hooks: (node) => node.index === 0 && censor,
      setup: submitAt(500, 2, 'censored=1'),
      loses: ({ kind, from, atMs }) => kind === 'transactions' && from === 2 && atMs < 900,
      calmAtMs: 900,
    },
  );
  const proposals = ofType(result.sent, 'pre-prepare');
  expect(result).toMatchObject(HEALTHY);
  expect(proposals.filter(({ from }) => from === 0).length).toBeGreaterThan(10);
  expect(proposals.find(({ block }) => [...block.payload].some(isWanted))).toMatchObject({
    from: 1,
    vote: { round: 1 },
  });
});

test.each([
  ['one request in a block', { load: { rate: 40 }, options: { ...stableLeader, batchCount: 1 } }],
  ['full blocks', { load: { rate: 125, size: 1024 }, options: stableLeader, maxBlockBytes: '8KiB' }],
  [
    'an uplink that needs more than the timeout for a block',
    {
      load: { rate: 100, size: 4096, to: [0] },
      maxBlockBytes: '100KiB',
      options: stableLeader,
      network: { delay: '50ms', bandwidth: '2Mbit' },
    },
  ],
  ['rotation', { load: { rate: 60 }, options: { batchCount: 2 } }],
  [
    'blocks that take most of the timeout',
    { load: { rate: 50 }, options: { ...stableLeader, batchCount: 2 }, network: { delay: '300ms' } },
  ],
])('overload draws no complaint: %s', async (_name, scenario) => {
  const result = await run(engine, { duration: '8s', ...scenario });
  expect(result.blocks).toBeGreaterThan(4);
  expect(result.transactions).toBeLessThan(4 * scenario.load.rate);
  expect(ofType(result.sent, 'view-change')).toEqual([]);
});

test.each([
  ['time', { batchWaitMs: 475 }, 475],
  ['count', { batchWaitMs: 5000, batchCount: 5 }, 200],
  ['size', { batchWaitMs: 5000, batchBytes: 1000 }, 150],
])('a batch is cut by %s', async (_name, options, atMs) => {
  const { sent } = await run(engine, { blocks: 1, load: { ...load, to: [0] }, options });
  expect(ofType(sent, 'pre-prepare')[0].atMs).toBe(atMs);
});

test('a request that is lost on the way is forwarded to the leader, who is not blamed', async () => {
  const loses = ({ kind, atMs }) => kind === 'transactions' && atMs < 200;
  const { sent } = await run(
    engine,
    { load: { rate: 0 }, blocks: 1 },
    { setup: submitAt(100, 2, 'a=1'), loses, calmAtMs: 200 },
  );
  expect(ofType(sent, 'pre-prepare')[0].atMs).toBe(100 + 500 + 50);
  expect(ofType(sent, 'view-change')).toEqual([]);
});

test('auto-remove reports what it drops', async () => {
  const dropped = [];
  const hooks = (node) =>
    node.index === 2 && { listener: { dropped: (ids) => dropped.push([node.nowMs, ids.length]) } };
  const scenario = { load: { rate: 0 }, duration: '4s', options: { removeMs: 2000 } };
  const loses = ({ kind }) => kind === 'transactions';
  await run(engine, scenario, { hooks, setup: submitAt(100, 2, 'a=1'), loses, calmAtMs: 4000 });
  expect(dropped).toEqual([[100 + 1000 + 2000, 1]]);
});

test('the censorship example deposes its leader and commits every transaction', async () => {
  const example = fileURLToPath(new URL('../../../examples/smartbft-censorship.yaml', import.meta.url));
  const result = await run(engine, scenarioToFile(loadScenario(example)));
  expect(result).toMatchObject({ ...HEALTHY, transactions: 201 });
  expect(ofType(result.sent, 'new-view')).toMatchObject([{ from: 1, view: 1 }]);
});
