import { describe, expect, test } from 'vitest';
import { HEALTHY, ofType, run, tampered } from '../../sim/test/engine-runs.js';
import { dbft, dbftClassic } from '../src/index.js';
import { testing } from '../src/testing.js';
import * as stories from './stories.js';

const live = { definition: dbft, testing };
const classic = { definition: dbftClassic, testing };
const load = { rate: 20 };

describe.each([
  ['dbft', live],
  ['dbft:2.0', classic],
])('%s', (_name, engine) => {
  test('a lagging node catches up although its first responder is down', async () => {
    // Node 2 misses the request and must learn it from node 0, since node 3 is down and node 1 cannot reach it.
    const loses = ({ from, to }) => from === 1 && to === 2;
    const scenario = {
      load,
      duration: '6s',
      faults: [
        { at: '0s', crash: [3] },
        { at: '500ms', until: '600ms', crash: [2] },
      ],
    };
    const { sent } = await run(engine, scenario, { loses, calmAtMs: 6000 });
    expect(ofType(sent, 'prepare-response').filter(({ from }) => from === 2)).not.toEqual([]);
  });

  test('a watch-only node follows, and stays silent when asked for recovery', async () => {
    const faults = [{ at: '1s', until: '1500ms', crash: [3] }];
    const result = await run(engine, { observers: 1, load, faults }, { untilLive: true });
    expect(result).toMatchObject(HEALTHY);
    expect(ofType(result.sent, 'recovery-request')).not.toEqual([]);
    expect(result.sent.filter(({ from }) => from === 4)).toEqual([]);
    expect(result.heights[4]).toBeGreaterThan(15);
  });
});

test('requests for recovery do not shorten the block interval', async () => {
  const pesters = tampered((event, step) => {
    const effects = step(event);
    const height = effects.find(({ type }) => type === 'prune')?.below;
    const message = { type: 'recovery-request', height, view: 0 };
    return height === undefined ? effects : [...effects, { type: 'send', to: 'all', message, rule: '' }];
  });
  const hooks = (node) => node.index === 3 && pesters;
  const result = await run(live, { load, blocks: 8, options: { blockIntervalMs: 2000 } }, { hooks });
  expect(ofType(result.sent, 'recovery-message')).not.toEqual([]);
  expect(result).toMatchObject({ ...HEALTHY, blockIntervalMs: { p50: 2050 } });
  expect(ofType(result.sent, 'change-view')).toEqual([]);
});

test.each([
  ['pooled', () => false],
  ['fetched', ({ kind }) => kind === 'transactions'],
])('an invalid block gets no response when its transactions are %s', async (_name, loses) => {
  const refusesFirstPrimary = () => ({
    wrapApp: (app) =>
      Object.assign(app, { processProposal: ({ header }) => (header.builder === 1 ? 'fatal' : 'valid') }),
  });
  const scenario = { blocks: 1, load: { rate: 20, to: [1] } };
  const { sent } = await run(live, scenario, { hooks: refusesFirstPrimary, loses, calmAtMs: 5000 });
  expect(ofType(sent, 'prepare-request')[0].header.txCount).toBeGreaterThan(0);
  expect(
    ofType(sent, 'prepare-response').filter(({ vote }) => vote.height === 1 && vote.round === 0),
  ).toEqual([]);
  const [first] = ofType(sent, 'change-view');
  expect(first.vote.detail).toEqual([-1, 4]);
  expect(first.atMs).toBeLessThan(200);
});

test.each([
  ['oneCommitsAndOneCrashes', 'n0 is in view 1, n1 committed in view 0, n2 is in view 1.'],
  [
    'twoCommitAndTwoMoveOn',
    'n0 is in view 1, n1 committed in view 0, n2 committed in view 0, n3 is in view 1.',
  ],
])('the classic rules halt without a fork when %s', async (name, places) => {
  expect(await stories[name](classic)).toMatchObject({
    safety: 'ok',
    liveness: 'stalled',
    blocks: 0,
    stall: { known: true, explanation: expect.stringContaining(places) },
  });
});
