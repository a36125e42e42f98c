import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readResults, type RunResult } from '@consensus-engines/formats';
import { describe, expect, test } from 'vitest';
import { clientOf, quickCli, quickJson, scratch, scratchFile, startNetwork } from './harness.js';

const BRIEFLY = ['--repeats', 1, '--duration', '500ms', '--warm-up', '0s'];

describe('consensus bench', () => {
  test('measures a network that it starts, beside the baseline, and saves results and profiles', async () => {
    const [dir, profiles] = [scratch(), scratch()];
    const out = join(dir, 'bench.json');
    const { results } = await quickJson(
      ...['bench', '--engines', 'qbft', '--nodes', 2, '--rate', 200, '--tx-size', '4KiB', '--delay', '20ms'],
      ...[...BRIEFLY, '--baseline', '--profile', profiles, '--out', out],
    );
    const [result] = results as Required<RunResult>[];
    expect(result).toMatchObject({
      engine: 'qbft',
      nodes: 2,
      safety: 'ok',
      liveness: 'ok',
      settings: { network: { delay: '20ms' }, load: { rate: 200, size: 4096 } },
      curve: [{ offeredTxPerSecond: 200 }],
    });
    // No commit can beat a round trip over the slowed link.
    expect(result.latencyMs.p50).toBeGreaterThan(40);
    expect(result.idleLatencyMs.p50).toBeGreaterThan(40);
    expect(result.baseline.txPerSecond).toBeGreaterThan(0);
    expect(result.baseline.ratio).toBeCloseTo(result.txPerSecond / result.baseline.txPerSecond, 1);
    expect(result.resources.map(({ peakMemoryBytes = 0 }) => peakMemoryBytes > 2 ** 24)).toEqual([
      true,
      true,
    ]);
    expect(readResults(out).results).toEqual(results);

    expect(readdirSync(profiles)).toHaveLength(4);
    const profile = readFileSync(join(profiles, 'qbft-2-repeat1-node1.cpuprofile'), 'utf8');
    expect(profile).toContain('engine-qbft');
  });

  test("attaches to a running network, with its application's own load, or says why the load is rejected", async () => {
    const app = scratchFile(
      'app.mjs',
      `let count = 0;
      export const transaction = (sequence) => Buffer.from('own ' + sequence);
      export default () => ({
        initChain: () => ({ appHash: Buffer.from('0') }),
        checkTx: (tx) => (Buffer.from(tx).toString().startsWith('own ') ? { code: 0 } : { code: 7, log: 'not ours' }),
        finalizeBlock: ({ transactions }) => ({ appHash: Buffer.from(String((count += transactions.count))) }),
        query: () => ({ code: 0, value: Buffer.from(String(count)) }),
      });`,
    );
    const testnet = await startNetwork({ nodes: 1, engine: 'tendermint' }, app);
    const attach = [
      'bench',
      '--attach',
      join(testnet.network.dir, 'testnet.json'),
      '--rate',
      1000,
      ...BRIEFLY,
    ];
    expect(await quickCli(...attach)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/rejects the load: not ours.*--app/s),
    });

    const { results } = await quickJson(...attach, '--app', app);
    const { response } = await clientOf(testnet, 0).call<{ response: { value: string } }>('abci_query', {
      data: '',
    });
    expect(results).toMatchObject([{ engine: 'tendermint', nodes: 1, safety: 'ok', liveness: 'ok' }]);
    expect(results[0].transactions).toBeGreaterThan(0);
    expect(results[0].transactions).toBeLessThan(Number(atob(response.value)));

    await testnet.stop();
    expect(await quickCli(...attach)).toMatchObject({ code: 1, stderr: expect.stringContaining('No node') });
  });

  test.each([
    [['--rate', 0], '--rate'],
    [['--rate', 5, '--saturate'], '--saturate'],
    [['--tx-size', 8], '--tx-size'],
    [['--duration', '1ms'], '--duration'],
    [['--out', 'results.txt'], '.json'],
    [['--profile', import.meta.filename], '--profile'],
    [['--attach', 'other.json'], 'testnet.json'],
    [['--attach', 'testnet.json', '--nodes', 7], '--nodes'],
  ])('refuses %j before it starts a node', async (args, named) => {
    const { code, stderr } = await quickCli('bench', ...args);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(named) });
  });
});
