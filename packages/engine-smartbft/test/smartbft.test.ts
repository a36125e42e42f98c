import { fileURLToPath } from 'node:url';
import { loadScenario, scenarioToFile } from '@consensus-engines/formats';
import { expect, test } from 'vitest';
import { smartbft } from '../src/index.js';
import { testing } from '../src/testing.js';
import { run, tampered } from './run.js';
import * as stories from './stories.js';

const engine = { definition: smartbft, testing };
const healthy = { safety: 'ok', liveness: 'ok' };
const load = { rate: 20 };
const stableLeader = { decisionsPerLeader: 0 };
const ofType = (sent, type) => sent.filter((message) => message.type === type);
const submitAt = (atMs, node, text) => (cluster) =>
  cluster.clock.at(atMs, () => cluster.nodes[node].submit([Buffer.from(text)]));

test.each([4, 16])('decides in three delays with (n − 1)(2n + 1) messages, at %i nodes', async (nodes) => {
  const result = await run(engine, { nodes, blocks: 6 });
  expect(result).toMatchObject({ ...healthy, finalityMs: { p50: 150 }, blockIntervalMs: { p50: 150 } });
  const broadcasts = result.sent.filter((message) => smartbft.describe(message).height === 5);
  expect(broadcasts).toHaveLength(2 * nodes + 1);
});

test('an idle chain sends heartbeats and nothing else', async () => {
  const { sent } = await run(engine, { duration: '10s', load: { rate: 0 } });
  const idle = sent.filter(({ atMs }) => atMs < 10_000);
  expect(idle.map(({ type, from }) => `${type} from ${from}`)).toEqual(Array(19).fill('heartbeat from 0'));
});

test('a dead leader costs the base timeout and five delays', async () => {
  const { sent } = await run(
    engine,
    { load: { rate: 0 }, duration: '1500ms', faults: [{ at: '0s', crash: [0] }] },
    { setup: submitAt(10, 1, 'a=1') },
  );
  const complainedAtMs = ofType(sent, 'view-change')[1].atMs;
  expect(complainedAtMs).toBe(10 + 50 + 1000);
  // The NewView and the PrePrepare leave together, so they share one delay.
  expect(ofType(sent, 'new-view')[0].atMs - complainedAtMs).toBe(2 * 50);
  expect(ofType(sent, 'commit')[0].atMs + 50 - complainedAtMs).toBe(5 * 50);
});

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
  expect(result).toMatchObject(healthy);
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

test('trap: a node casts no vote in a view that it has reported on', async () => {
  const result = await stories.preparesArriveAfterViewData(engine);
  expect(result).toMatchObject(healthy);
  expect(ofType(result.sent, 'view-data')).not.toEqual([]);
  expect(ofType(result.sent, 'commit').filter(({ vote }) => vote.round === 0)).toEqual([]);
});

test('trap: after a rotation the successor gets the timers in full', async () => {
  // Node 0 never hears of node 2's request, and takes 900 ms over its turn. Node 1 gets it only by a forward.
  const loses = ({ kind, from, atMs }) => kind === 'transactions' && from === 2 && atMs < 1200;
  const setup = (cluster) =>
    [submitAt(1, 2, 'a=1'), submitAt(750, 0, 'b=1')].forEach((submit) => submit(cluster));
  const scenario = { load: { rate: 0 }, blocks: 2, options: { decisionsPerLeader: 1 } };
  const { sent } = await run(engine, scenario, { setup, loses, calmAtMs: 1200 });
  expect(ofType(sent, 'pre-prepare')[1]).toMatchObject({ from: 1, atMs: 900 + 500 + 50 });
  expect(ofType(sent, 'view-change')).toEqual([]);
});

test('trap: a leader whose proposal stalls is replaced, though no one else holds a request', async () => {
  const loses = ({ kind, from }) => from === 0 && kind !== 'heartbeat';
  const scenario = { load: { rate: 0 }, duration: '5s' };
  const { sent } = await run(engine, scenario, { setup: submitAt(1, 0, 'a=1'), loses, calmAtMs: 5000 });
  expect(ofType(sent, 'new-view')[0]).toMatchObject({ from: 1, view: 1 });
});

test('trap: a node that syncs past its proposal in flight drops it', async () => {
  // Node 3 locks block 1, is cut off, and comes back to find the leader dead.
  const faults = [
    { at: '90ms', until: '900ms', drop: { to: [3] } },
    { at: '900ms', crash: [0] },
  ];
  const result = await run(engine, { load, options: stableLeader, faults }, { untilLive: true });
  expect(result).toMatchObject(healthy);
  const fromThree = result.sent.filter(({ from }) => from === 3);
  expect(ofType(fromThree, 'commit')[0].vote.height).toBe(1);
  expect(ofType(fromThree, 'view-data').at(-1)).toMatchObject({ lock: null });
  expect(ofType(fromThree, 'view-data').at(-1).vote.height).toBeGreaterThan(1);
});

test('the locked block is proposed again where the in-flight proposals disagree', async () => {
  const { sent } = await stories.inFlightProposalsDisagree(engine);
  const accepted = (node) => ofType(sent, 'prepare').find(({ from }) => from === node).vote.digest;
  expect(accepted(3)).not.toBe(accepted(1));
  expect(ofType(sent, 'pre-prepare').find(({ vote }) => vote.round === 1).vote).toMatchObject({
    height: 1,
    digest: accepted(1),
  });
});

test.each(Object.keys(stories))('decides without a fork when %s', async (name) => {
  expect(await stories[name](engine)).toMatchObject(healthy);
});

test('the censorship example deposes its leader and commits every transaction', async () => {
  const example = fileURLToPath(new URL('../../../examples/smartbft-censorship.yaml', import.meta.url));
  const result = await run(engine, scenarioToFile(loadScenario(example)));
  expect(result).toMatchObject({ ...healthy, transactions: 201 });
  expect(ofType(result.sent, 'new-view')).toMatchObject([{ from: 1, view: 1 }]);
});
