import { fileURLToPath } from 'node:url';
import { loadScenario, parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { describe, expect, test } from 'vitest';
import { variants } from '../src/index.js';
import { testing } from '../src/testing.js';

const DELAY_MS = 50;
const engines = variants.map((definition) => ({ definition, testing }));
const names = variants.map(({ name }) => name);

const plainApp = {
  initChain: () => ({ appHash: new Uint8Array(1) }),
  checkTx: () => ({ code: 0 }),
  finalizeBlock: () => ({ appHash: new Uint8Array(1) }),
  query: () => ({ code: 0 }),
};

async function run(file, options = {}) {
  const result = await simulate(parseScenario({ network: { delay: `${DELAY_MS}ms` }, ...file }), {
    engines,
    ...options,
  });
  expect([result.violations ?? [], result.liveness]).toEqual([[], 'ok']);
  return result;
}

async function runExample(name, overrides = {}) {
  const path = fileURLToPath(new URL(`../../../examples/hotstuff-${name}.yaml`, import.meta.url));
  const result = await simulate(loadScenario(path, overrides, 'simulate'), { engines });
  expect(result.safety).toBe('ok');
  return result;
}

describe('on a faultless network', () => {
  test.each(
    [4, 16].flatMap((nodes) => [
      ['hotstuff', nodes, 7, 2, {}],
      ['hotstuff:simple', nodes, 7, 2, {}],
      ['hotstuff:fast', nodes, 5, 2, {}],
      ['hotstuff:kauri', nodes, 14, 4, { rotation: 'fixed' }],
    ]),
  )(
    '%s at %i nodes is final in %i delays, with a block every %i',
    async (engine, nodes, finality, interval, options) => {
      const result = await run({ engine, nodes, options, blocks: 8 });
      expect(result.finalityMs.max / DELAY_MS).toBeCloseTo(finality, 1);
      if (engine !== 'hotstuff:kauri') expect(result.finalityMs.p50).toBe(result.finalityMs.max);
      expect(result.blockIntervalMs.p50 / DELAY_MS).toBeCloseTo(interval, 1);
    },
  );

  test.each([4, 16, 64])(
    'sends at most five messages for each block and follower at %i nodes',
    async (nodes) => {
      let messages = 0;
      const filter = (_from, _to, { info }) => {
        if (info?.round >= 3 && info.round < 8) messages += 1;
        return true;
      };
      const { messagesPerBlock } = await run({ nodes, blocks: 6 }, { filter });
      // The result's figure adds the blocks under way at the end, and must stay linear too.
      expect(messagesPerBlock).toBeLessThan(9 * (nodes - 1));
      expect(messages / 5).toBeGreaterThanOrEqual(4 * (nodes - 1));
      expect(messages / 5).toBeLessThan(5 * (nodes - 1));
    },
  );

  test.each(
    names.flatMap((engine) => [
      [engine, {}],
      [engine, { relay: false }],
      [engine, { rotation: 'fixed' }],
    ]),
  )(
    '%s with %o idles without a timeout, and commits a lone transaction everywhere at once',
    async (engine, options) => {
      const waitsMs = [];
      const app = (node) => ({
        ...plainApp,
        finalizeBlock({ transactions }) {
          if (transactions.count > 0) waitsMs.push(node.nowMs - 4500);
          return plainApp.finalizeBlock();
        },
      });
      const setup = ({ clock, nodes }) => clock.at(4500, () => nodes[2].submit([Buffer.from('lone')]));
      const result = await run({ engine, options, duration: '10s', load: { rate: 0 } }, { app, setup });
      // Up to three delays until a leader proposes it, and then its finality.
      const delays = 3 + (engine === 'hotstuff:kauri' ? 16 : 7);
      expect(waitsMs.slice(0, 4).filter((ms) => ms <= delays * DELAY_MS)).toHaveLength(4);
      expect(result.transactions).toBe(1);
      expect(result.blocks).toBeLessThanOrEqual(10 + 1);
      expect(result.rarePaths['leader-failed:timeout']).toBeUndefined();
    },
  );
});

describe('with crashed validators', () => {
  test.each(names)('%s keeps committing with one of four down', async (engine) => {
    const { blocks } = await run({
      engine,
      duration: '20s',
      load: { rate: 20 },
      faults: [{ at: '0s', crash: [3] }],
    });
    expect(blocks).toBeGreaterThan(30);
  });

  test('stalls without the relay, and says why', async () => {
    const { liveness, stall } = await runExample('no-relay', { duration: '600s', load: { rate: 1 } });
    expect([liveness, stall.known]).toEqual(['stalled', true]);
  });

  test('commits far more under carousel and reputation than under round-robin, with three of ten down', async () => {
    const blocksUnder = async (rotation) =>
      (await runExample('carousel', { options: { rotation }, duration: '15s', load: { rate: 20 } })).blocks;
    const roundRobin = await blocksUnder('round-robin');
    expect(roundRobin).toBeGreaterThan(0);
    expect(await blocksUnder('carousel')).toBeGreaterThan(3 * roundRobin);
    expect(await blocksUnder('reputation')).toBeGreaterThan(3 * roundRobin);
  });
});

describe('at 100 nodes with 100 Mbit uplinks', () => {
  const file = {
    nodes: 100,
    blocks: 4,
    baseTimeout: '5s',
    idleInterval: '1ms',
    maxBlockBytes: '128KiB',
    network: { delay: '5ms', bandwidth: '100Mbit' },
    load: { rate: 0 },
  };
  // Leaders fill their blocks themselves, which spares the test the gossip.
  const app = () => ({
    ...plainApp,
    prepareProposal: ({ parent, transactions }) => ({
      transactions: [
        ...transactions,
        ...['a', 'b'].map((name) => Buffer.alloc(63 * 1024, `${name}${parent.height}.`)),
      ],
    }),
  });

  test(
    'Kauri commits three times what the star does, with an inner node down too',
    { timeout: 120_000 },
    async () => {
      const star = await run({ ...file, engine: 'hotstuff' }, { app });
      const tree = await run({ ...file, engine: 'hotstuff:kauri' }, { app });
      expect(star.blockIntervalMs.p50 / tree.blockIntervalMs.p50).toBeGreaterThan(3);

      // Node 0 is an inner node of the first tree, and does not lead before view 100.
      const faults = [{ at: '0s', crash: [0] }];
      const damaged = await run({ ...file, engine: 'hotstuff:kauri', faults }, { app, blocksAfterFaults: 0 });
      expect(damaged.rarePaths.fetch).toBeGreaterThan(0);
      expect(star.blockIntervalMs.p50 / damaged.blockIntervalMs.p50).toBeGreaterThan(3);
    },
  );
});
