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
