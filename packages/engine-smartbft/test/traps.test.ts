import { expect, test } from 'vitest';
import { HEALTHY, ofType, run } from '../../sim/test/engine-runs.js';
import { smartbft } from '../src/index.js';
import { testing } from '../src/testing.js';
import * as stories from './stories.js';

const engine = { definition: smartbft, testing };
const load = { rate: 20 };
const stableLeader = { decisionsPerLeader: 0 };
const submitAt = (atMs, node, text) => (cluster) =>
  cluster.clock.at(atMs, () => cluster.nodes[node].submit([Buffer.from(text)]));

test('a node casts no vote in a view that it has reported on', async () => {
  const result = await stories.preparesArriveAfterViewData(engine);
  expect(result).toMatchObject(HEALTHY);
  expect(ofType(result.sent, 'view-data')).not.toEqual([]);
  expect(ofType(result.sent, 'commit').filter(({ vote }) => vote.round === 0)).toEqual([]);
});

test('after a rotation the successor gets the timers in full', async () => {
  // Node 0 never hears of node 2's request, and takes 900 ms over its turn. Node 1 gets it only by a forward.
  const loses = ({ kind, from, atMs }) => kind === 'transactions' && from === 2 && atMs < 1200;
  const setup = (cluster) =>
    [submitAt(1, 2, 'a=1'), submitAt(750, 0, 'b=1')].forEach((submit) => submit(cluster));
  const scenario = { load: { rate: 0 }, blocks: 2, options: { decisionsPerLeader: 1 } };
  const { sent } = await run(engine, scenario, { setup, loses, calmAtMs: 1200 });
  expect(ofType(sent, 'pre-prepare')[1]).toMatchObject({ from: 1, atMs: 900 + 500 + 50 });
  expect(ofType(sent, 'view-change')).toEqual([]);
});

test('a leader whose proposal stalls is replaced, though no one else holds a request', async () => {
  const loses = ({ kind, from }) => from === 0 && kind !== 'heartbeat';
  const scenario = { load: { rate: 0 }, duration: '5s' };
  const { sent } = await run(engine, scenario, { setup: submitAt(1, 0, 'a=1'), loses, calmAtMs: 5000 });
  expect(ofType(sent, 'new-view')[0]).toMatchObject({ from: 1, view: 1 });
});

test('a node that syncs past its proposal in flight drops it', async () => {
  // Node 3 locks block 1, is cut off, and comes back to find the leader dead.
  const faults = [
    { at: '90ms', until: '900ms', drop: { to: [3] } },
    { at: '900ms', crash: [0] },
  ];
  const result = await run(engine, { load, options: stableLeader, faults }, { untilLive: true });
  expect(result).toMatchObject(HEALTHY);
  const fromThree = result.sent.filter(({ from }) => from === 3);
  expect(ofType(fromThree, 'commit')[0].vote.height).toBe(1);
  expect(ofType(fromThree, 'view-data').at(-1)).toMatchObject({ lock: null });
  expect(ofType(fromThree, 'view-data').at(-1).vote.height).toBeGreaterThan(1);
});
