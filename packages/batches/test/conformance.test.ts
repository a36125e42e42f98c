import { conformance } from '@consensus-engines/conformance';
import { qbft } from '@consensus-engines/engine-qbft';
import { testing } from '@consensus-engines/engine-qbft/testing';
import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { expect, test } from 'vitest';

conformance({ definition: qbft, testing, scenario: { payload: 'batches' }, seeds: 3, twins: 1 });

async function run(more, hooks = undefined) {
  const scenario = parseScenario({
    payload: 'batches',
    network: { delay: '20ms' },
    load: { rate: 20, to: [0] },
    duration: '4s',
    ...more,
  });
  let primaries = new Set();
  const result = await simulate(scenario, {
    engines: [{ definition: qbft, testing }],
    untilLive: true,
    calmAtMs: 2000,
    hooks,
    filter(from, _to, packet) {
      const batch = packet.kind === 'batch' ? packet.open(Infinity) : null;
      if (batch?.shard === 1) primaries = primaries.add(from.id);
      return true;
    },
  });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok' });
  return [...primaries];
}

test('an honest primary keeps its shard', async () => {
  expect(await run({})).toEqual([1]);
});

test.each(['equivocate', 'invalid', 'censor'])(
  'a primary whose strategy is %s loses its shard',
  async (strategy) => {
    expect(await run({ byzantine: { 1: strategy } })).toContain(2);
  },
);

test('a primary that ignores transactions sent to one other node is deposed, and they commit', async () => {
  const deaf = {
    faulty: true,
    receive: (_from, packet) => packet.traffic !== 'gossip' || packet.kind === 'batch',
  };
  expect(await run({}, (node) => (node.id === 1 ? deaf : undefined))).toContain(2);
});

test('batches that a primary shows to one party alone are fetched from that party', async () => {
  const withholds = (node) => ({
    faulty: true,
    send(to, packet) {
      if (packet.kind !== 'fetched-batch' && (packet.kind !== 'batch' || to === 3)) node.transmit(to, packet);
    },
  });
  expect(await run({}, (node) => (node.id === 1 ? withholds(node) : undefined))).toContain(1);
});
