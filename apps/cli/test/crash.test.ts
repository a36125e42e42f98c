import { diagnose } from '@consensus-engines/testnet';
import { Load } from '@consensus-engines/testnet/internal';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  caughtUp,
  expectEveryWriteOnce,
  heightOf,
  isLong,
  startNetwork,
  testedEngines,
  until,
  Writers,
} from './harness.js';

const ALL = [0, 1, 2, 3];
const RATE = isLong ? 300 : 20;
const WRITES = isLong ? 40 : 16;
const TIMEOUT_MS = 240_000;

describe.each(testedEngines)('kill -9 under load, on %s', (engine) => {
  test(
    'one node, then two, then all: every acknowledged write is there exactly once',
    { timeout: TIMEOUT_MS },
    async () => {
      const testnet = await startNetwork({
        engine,
        'base-timeout': '250ms',
        'idle-interval': '250ms',
        'checkpoint-interval': 25,
      });
      onTestFinished(() => testnet.stop());
      const writers = new Writers(testnet, [...ALL, ...ALL]);
      const load = new Load(testnet, { rate: RATE, sizeBytes: 256, to: ALL });
      await writers.more(WRITES);

      await testnet.kill(1);
      await writers.more(WRITES);

      await testnet.kill(2);
      // Votes that were on their way may still finish the blocks in the pipeline, and no more.
      const stoppedAt = await heightOf(testnet, 0);
      const [accepted, { verdict }] = [
        load.totals.accepted,
        diagnose(testnet.network, await testnet.survey()),
      ];
      await until(() => load.totals.accepted > accepted + RATE);
      expect(verdict).toBe('stalled');
      expect(await heightOf(testnet, 0)).toBeLessThanOrEqual(stoppedAt + 3);
      await Promise.all([testnet.restart(1), testnet.restart(2)]);
      await writers.more(WRITES);

      await Promise.all(ALL.map((id) => testnet.kill(id)));
      await Promise.all(ALL.map((id) => testnet.restart(id)));
      await writers.more(WRITES);

      load.stop();
      await expectEveryWriteOnce(testnet, writers, ALL);
    },
  );

  test.runIf(isLong)(
    'a node that was down for 1,000 blocks catches up and votes',
    { timeout: TIMEOUT_MS },
    async () => {
      // The light node seldom leads, so its absence costs few timeouts. Yet two heavy nodes need it for a quorum.
      const testnet = await startNetwork({
        engine,
        weights: [3, 3, 3, 1],
        'base-timeout': '150ms',
        'idle-interval': '0',
      });
      onTestFinished(() => testnet.stop());
      const writers = new Writers(testnet, [1, 2]);
      await writers.more(5);
      await testnet.kill(3);
      const downAt = await heightOf(testnet, 0);
      await until(() => testnet.meter.heightOf(0) >= downAt + 1000, TIMEOUT_MS);

      await testnet.restart(3);
      await caughtUp(testnet, ALL);
      await testnet.kill(0);
      const killedAt = await heightOf(testnet, 1);
      await until(() => testnet.meter.heightOf(3) >= killedAt + 6);
      await expectEveryWriteOnce(testnet, writers, [1, 2, 3]);
    },
  );
});
