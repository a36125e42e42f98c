import { dbft } from '@consensus-engines/engine-dbft';
import { testing } from '@consensus-engines/engine-dbft/testing';
import { qbft } from '@consensus-engines/engine-qbft';
import { simplex } from '@consensus-engines/engine-simplex';
import { tendermint } from '@consensus-engines/engine-tendermint';
import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { expect, it } from 'vitest';

it('joins by snapshot although one peer is down and snapshots are replaced every second', async () => {
  const scenario = parseScenario({
    observers: 1,
    options: { blockTimeMs: 200 },
    checkpointInterval: 5,
    retainBlocks: 5,
    network: { delay: '40ms' },
    load: { rate: 4 },
    faults: [
      { at: '1s', crash: [1] },
      { at: '10s', join: [4], snapshot: true },
    ],
  });
  const result = await simulate(scenario, { engines: [tendermint], untilLive: true });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok', rarePaths: { snapshot: 1 } });
});

it.each([677, 678, 679, 680])('followers find the one peer that has new blocks (seed %i)', async (seed) => {
  const scenario = parseScenario({
    seed,
    observers: 1,
    baseTimeout: '500ms',
    idleInterval: '250ms',
    network: { delay: '27ms' },
    load: { rate: 4, size: 1000, backlog: false },
    faults: [
      { at: '615ms', validators: { 0: 0, 1: 0, 2: 0, 3: 0, 4: 1 } },
      { at: '2933ms', join: [4], snapshot: true },
    ],
  });
  const result = await simulate(scenario, { engines: [simplex], untilLive: true });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok' });
});

it("keeps the blocks that a validator needs to sign its epoch's end", async () => {
  const scenario = parseScenario(`
    seed: 677
    observers: 1
    baseTimeout: 500ms
    idleInterval: 500ms
    checkpointInterval: 8
    retainBlocks: 2
    network: { delay: 23ms }
    load: { rate: 4, size: 64, backlog: false }
    byzantine: { 3: silent }
    faults:
      - { at: 853ms, until: 2171ms, slow: { from: [1, 2], by: 230ms } }
      - { at: 891ms, validators: { 0: 0, 1: 0, 2: 0, 3: 0, 4: 1 } }
      - { at: 1239ms, until: 2327ms, drop: { from: [1, 2], to: [1, 2, 3] } }
      - { at: 1868ms, until: 3045ms, drop: { to: [0, 2, 3], kind: [commit, recovery-request, decision, sync-response] } }
  `);
  const result = await simulate(scenario, { engines: [{ definition: dbft, testing }], untilLive: true });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok' });
});

it.each([
  ['375ms', '3386ms'],
  ['600ms', '60s'],
])('joins a pruned chain over links of %s, slower than its timeouts', async (delay, at) => {
  const scenario = parseScenario({
    seed: 2850,
    nodes: 5,
    observers: 1,
    baseTimeout: '500ms',
    idleInterval: '250ms',
    checkpointInterval: 3,
    retainBlocks: 2,
    disk: { sync: '10ms' },
    network: { delay },
    load: { rate: 2, size: 16, backlog: false },
    faults: [{ at, join: [5], snapshot: true }],
  });
  const result = await simulate(scenario, { engines: [qbft], untilLive: true });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok' });
});
