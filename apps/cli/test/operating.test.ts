import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { diagnose, RpcClient } from '@consensus-engines/testnet';
import { describe, expect, test } from 'vitest';
import { cli, clientOf, json, scratch, start, startNetwork, until } from './harness.js';

describe('consensus status', () => {
  test('names two stopped nodes as the cause of a stall', async () => {
    const testnet = await startNetwork({});
    const { network } = testnet;
    const now = async () => diagnose(network, await testnet.survey());
    await clientOf(testnet, 0).commit(Buffer.from('a=b'));
    await testnet.kill(3);
    expect(await now()).toMatchObject({ verdict: 'committing', unreachable: [3] });

    await testnet.kill(2);
    await until(async () =>
      (await now()).lines.some((line) => /waiting for .* from nodes? [^.]*[23]/.test(line)),
    );
    const { code, stdout } = await cli('status', '--dir', network.dir);
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /stalled at height \d+: nodes 2 and 3 are unreachable, which leaves 2 where a quorum needs 3/,
    );
    expect(stdout).toMatch(/waiting for .* from node/);
  });
});

describe('consensus init --join', () => {
  test('a node made later is admitted, joins a pruned chain by snapshot, and votes', async () => {
    const testnet = await startNetwork({
      nodes: 1,
      scheme: 'p256',
      'checkpoint-interval': 5,
      'retain-blocks': 3,
    });
    const { dir, file } = testnet.network;
    const home = join(scratch(), 'late');
    const joiner = await json(
      'init',
      '--join',
      file.nodes[0].peer!,
      '--genesis',
      join(dir, 'genesis.json'),
      '--dir',
      home,
      '--snapshot',
    );
    expect(readFileSync(joiner.memberFile, 'utf8')).not.toContain('secret');
    const admitted = await json('validators', 'add', '--dir', dir, '--key', joiner.memberFile, '--weight', 0);
    expect(admitted.observers).toMatchObject([{ identity: joiner.identity }]);
    for (let write = 0; write < 16; write++) await clientOf(testnet, 0).commit(Buffer.from(`early=${write}`));

    const node = start(['node', '--home', home]);
    const client = new RpcClient(joiner.rpc);
    await until(async () => ((await client.state().catch(() => null))?.committed_height ?? 0) > 16);
    await json('validators', 'set-weight', '--dir', dir, '--key', home, '--weight', 1);
    // A quorum of two needs both.
    const { code, height } = await client.commit(Buffer.from('late=here'));
    expect(code).toBe(0);
    expect(await client.state()).toMatchObject({ voting: true, quorum_weight: 2 });

    node.child.kill('SIGTERM');
    expect((await node.done).code).toBe(0);
    const audit = await json('verify', '--home', home);
    expect(audit).toMatchObject({ ok: true, epochs: 3 });
    expect(audit.height).toBeGreaterThanOrEqual(height);
    expect(audit.firstHeight).toBeGreaterThan(1);
  });
});

describe('signed requests', () => {
  test('a client key is added, used and removed', async () => {
    const { dir } = (await startNetwork({ nodes: 1 }, 'signed-kvstore')).network;
    const { keyFile, publicKeyFile, publicKey } = await json('keygen', '--out', join(scratch(), 'ada.json'));
    await json('clients', 'add', '--dir', dir, '--key', publicKeyFile);
    expect(await json('tx', '--dir', dir, '--key', keyFile, 'name=ada')).toMatchObject({
      code: 0,
      sequence: 1,
    });
    expect(await cli('query', '--dir', dir, 'name')).toMatchObject({ code: 0, stdout: 'ada\n' });

    const { clients } = await json('clients', 'remove', '--dir', dir, '--key', publicKey);
    expect(clients).toContainEqual({ key: publicKey, allowed: false, sequence: 1 });
    expect(await cli('tx', '--dir', dir, '--key', keyFile, 'name=eve')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not a client'),
    });
  });
});
