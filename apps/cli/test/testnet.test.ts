import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { readTestnetFile } from '@consensus-engines/formats';
import { runResultSchema } from '@consensus-engines/formats/internal';
import { findBasePort } from '@consensus-engines/testnet/internal';
import { describe, expect, test } from 'vitest';
import {
  clientOf,
  isAlive,
  isLong,
  quickCli,
  quickJson,
  scratch,
  scratchFile,
  start,
  startNetwork,
  until,
} from './harness.js';

const pidsIn = (dir: string) => readTestnetFile(join(dir, 'testnet.json')).nodes.map(({ pid }) => pid!);

/** The page that a printed `curl` line would fetch. */
async function curl(line: string) {
  const url = execFileSync('sh', ['-c', line.replace('curl -s', 'printf %s')], { encoding: 'utf8' });
  return (await (await fetch(url)).json()).result;
}

describe('consensus testnet', () => {
  test('a key written with the printed line reads back from node 3, and Ctrl-C sums up and cleans up', async () => {
    const run = start(['testnet', '--base-port', await findBasePort(4)]);
    await until(() => run.output.stdout.includes('abci_query'));
    const [write, read] = run.output.stdout.split('\n').filter((line) => line.includes('curl'));
    const dir = /^Folder: (\S+)/m.exec(run.output.stdout)![1];
    const pids = pidsIn(dir);
    expect(new Set(pids).size).toBe(4);
    expect(read).toContain(readTestnetFile(join(dir, 'testnet.json')).nodes[3].rpc);

    expect(await curl(write)).toMatchObject({ tx_result: { code: 0 } });
    await until(async () => (await curl(read)).response.value === btoa('ada'));

    run.child.kill('SIGINT');
    const { code, stdout, stderr } = await run.done;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(stdout).toContain('The chains of 4 of 4 nodes were compared: they agree');
    expect(pids.filter(isAlive)).toEqual([]);
    expect(existsSync(dir)).toBe(false);
  });

  test('names a dead node, leaves no node behind under kill -9, and resumes the folder', async () => {
    const dir = scratch();
    const run = start([
      'testnet',
      '--engine',
      'SmartBFT',
      '--nodes',
      1,
      '--observers',
      2,
      '--load',
      0,
      '--dir',
      dir,
      '--base-port',
      await findBasePort(3),
    ]);
    await until(() => run.output.stdout.includes('curl'));
    const pids = pidsIn(dir);
    const { height } = await quickJson('tx', '--dir', dir, 'kept=yes');
    expect(await quickCli('tx', '--dir', dir, 'kept=yes')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('a repeat is skipped'),
    });
    expect(await quickCli('testnet', '--dir', dir)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already running'),
    });

    process.kill(pids[1], 'SIGKILL');
    await until(() => run.output.stderr.includes('Node 1 stopped: it was killed by SIGKILL'));
    process.kill(pids[2], 'SIGSTOP');
    run.child.kill('SIGKILL');
    await until(() => !pids.some(isAlive));

    const other = await quickCli('testnet', '--dir', dir, '--engine', 'qbft');
    expect(other).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('holds another network: its engine is "smartbft"'),
    });
    const resumed = await quickJson(
      'testnet',
      '--dir',
      dir,
      '--blocks',
      2,
      '--load',
      50,
      '--base-port',
      await findBasePort(3),
    );
    expect(resumed).toMatchObject({ engine: 'smartbft', nodes: 1, safety: 'ok', liveness: 'ok' });
    expect(Math.min(...resumed.heights)).toBeGreaterThanOrEqual(height + 2);
  });

  test('plays a scenario on shaped links, names what it cannot do, and records traces that replay', async () => {
    const traces = scratch();
    const path = scratchFile(
      'scenario.yaml',
      `
      duration: 2500ms
      baseTimeout: 300ms
      processing: true
      network: { delay: 20ms }
      load: { rate: 100 }
      byzantine: { 3: double-vote }
      faults:
        - { at: 1s, until: 1300ms, partition: [[0, 1], [2, 3]] }
        - { at: 1400ms, until: 1600ms, pause: leader }
        - { at: 1700ms, skew: { node: 1, by: -2s } }
      `,
    );
    const { code, stdout, stderr } = await quickCli(
      'testnet',
      '--scenario',
      path,
      '--dir',
      scratch(),
      '--trace',
      traces,
      '--base-port',
      await findBasePort(4),
      '--json',
    );
    expect(code, stdout + stderr).toBe(0);
    expect(stderr).toContain('Real processes cannot do processing');
    const result = runResultSchema.parse(JSON.parse(stdout));
    expect(result).toMatchObject({ source: 'measured', safety: 'ok', liveness: 'ok' });
    expect(result.timeline!.faults.map(({ label }) => label.split(' ')[0])).toEqual([
      'partition',
      'pause',
      'skew',
    ]);
    expect([...new Set(result.evidence!.map(({ node }) => node))]).toEqual([3]);
    // Three message delays are a floor that no machine can beat.
    expect(result.finalityMs!.p50).toBeGreaterThanOrEqual(57);

    const replayed = await quickJson('replay', join(traces, 'node1.trace'), '--kind', 'finalize');
    expect(replayed).toMatchObject({ ok: true, nodes: [1], divergence: null });
    expect(replayed.matches.length).toBeGreaterThan(0);
  });

  test('says which port is in use', async () => {
    const port = await findBasePort(1);
    const server = createServer().listen(port + 1, '127.0.0.1');
    const { code, stderr } = await quickCli(
      'testnet',
      '--nodes',
      1,
      '--dir',
      scratch(),
      '--base-port',
      port,
    ).finally(() => server.close());
    expect(code).toBe(1);
    expect(stderr).toContain(`127.0.0.1:${port + 1} is in use`);
  });

  test('refuses a home from another network', async () => {
    const dir = scratch();
    await quickJson('init', '--nodes', 1, '--dir', dir, '--base-port', await findBasePort(1));
    const path = join(dir, 'node0', 'config', 'genesis.json');
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), chainId: 'other' }));
    expect(await quickCli('testnet', '--dir', dir)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('belongs to another network'),
    });
  });

  // By default, other tests stand in for these: they run one, two, four and five validators.
  test.runIf(isLong).each([1, 2, 4, 5, 7])('a network of %i commits', async (nodes) => {
    const testnet = await startNetwork({ nodes });
    const { code, height } = await clientOf(testnet, nodes - 1).commit(Buffer.from('size=any'));
    expect(code).toBe(0);
    await until(() => testnet.network.nodes.every(({ id }) => testnet.meter.heightOf(id) >= height));
    await testnet.stop();
    expect(testnet.meter).toMatchObject({ transactions: 1, violations: [] });
  });
});
