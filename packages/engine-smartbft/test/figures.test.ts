import { expect, test } from 'vitest';
import { HEALTHY, ofType, run } from '../../sim/test/engine-runs.js';
import { smartbft } from '../src/index.js';
import { testing } from '../src/testing.js';

const engine = { definition: smartbft, testing };
const submitAt = (atMs, node, text) => (cluster) =>
  cluster.clock.at(atMs, () => cluster.nodes[node].submit([Buffer.from(text)]));

test.each([4, 16])('decides in three delays with (n − 1)(2n + 1) messages, at %i nodes', async (nodes) => {
  const result = await run(engine, { nodes, blocks: 6 });
  expect(result).toMatchObject({ ...HEALTHY, finalityMs: { p50: 150 }, blockIntervalMs: { p50: 150 } });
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
