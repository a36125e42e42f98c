import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Epoch, evidenceSchema, fromHex, fromJson } from '@consensus-engines/core';
import { bls12381, ed25519 } from '@consensus-engines/crypto';
import { firstEpoch } from '@consensus-engines/replica/internal';
import { diagnose, RpcClient, type Testnet } from '@consensus-engines/testnet';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadEngine } from '../dist/modules/engines.js';
import {
  clientOf,
  quickCli,
  quickJson,
  scratch,
  scratchFile,
  start,
  startNetwork,
  testedEngines,
  until,
} from './harness.js';

describe.each(testedEngines)('%s with threshold signatures and a validator that votes twice', (engine) => {
  let testnet: Testnet;

  beforeAll(async () => {
    const scenario = scratchFile('offender.yaml', 'byzantine: { 3: double-vote }');
    testnet = await startNetwork({ engine, scenario, threshold: true, 'base-timeout': '500ms' });
    return () => testnet.stop();
  });

  const commit = (id: number) => clientOf(testnet, id).commit(Buffer.from(`key=${randomUUID()}`));

  test('serves one signature of a block, which holds under the group key', async () => {
    const { height } = await commit(0);
    const ask = (id: number) =>
      until(() =>
        clientOf(testnet, id)
          .call<Record<string, string>>('threshold_signature', { height })
          .catch(() => null),
      );
    const [answer, other] = await Promise.all([ask(0), ask(1)]);
    expect(other).toEqual(answer);
    const [message, signature] = [answer!.message, answer!.signature].map((text) =>
      Buffer.from(text, 'base64'),
    );
    const groupKey = fromHex(testnet.network.genesis.threshold!.groupKey);
    expect(bls12381.verifier(groupKey).verify(message, signature)).toBe(true);
  });

  test('serves evidence against the offender alone, which can be checked offline', async () => {
    type Held = { identity: string; proof: unknown };
    const held = await until(async () => {
      await commit(0);
      const { evidence } = await clientOf(testnet, 0).call<{ evidence: Held[] }>('evidence');
      return evidence.length > 0 && evidence;
    });
    const { genesis, nodes } = testnet.network;
    const epoch = new Epoch(genesis.chainId, firstEpoch(genesis), ed25519);
    const { definition } = await loadEngine(engine);
    for (const { identity, proof } of held as Held[]) {
      const evidence = fromJson(JSON.stringify(proof), evidenceSchema, Infinity);
      expect(identity).toBe(nodes[3].identity);
      expect(definition.verifyEvidence(evidence, epoch)).toBe(true);
      expect(definition.verifyEvidence({ ...evidence, offender: 0 }, epoch)).toBe(false);
    }
  });

  test('status names two stopped nodes as the cause of a stall', async () => {
    const { network } = testnet;
    const now = async () => diagnose(network, await testnet.survey());
    await testnet.kill(3);
    await commit(0);
    expect(await now()).toMatchObject({ verdict: 'committing', unreachable: [3] });

    await testnet.kill(2);
    // An idle leader of some engines waits for nobody.
    await clientOf(testnet, 0).submit([Buffer.from('waits=long')]);
    await until(async () =>
      (await now()).lines.some((line) => /waiting for .* from nodes? [^.]*[23]/.test(line)),
    );
    const { code, stdout } = await quickCli('status', '--dir', network.dir);
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /stalled at height \d+: nodes 2 and 3 are unreachable, which leaves 2 where a quorum needs 3/,
    );
    expect(stdout).toMatch(/waiting for .* from node/);
  });

  test('a validator under --watch-only follows and passes transactions on, and signs nothing', async () => {
    const { home, client } = testnet.network.nodes[3];
    const watcher = start(['node', '--home', home, '--watch-only']);
    await testnet.restart(2);
    await until(() => client.state().catch(() => null));
    expect(await commit(3)).toMatchObject({ code: 0 });
    expect(await client.state()).toMatchObject({ voting: false, round: null });
    const metrics = await (await fetch(`${client.url}/metrics`)).text();
    const sent = [...metrics.matchAll(/^consensus_sent_messages_total\{kind="(.+)"/gm)].map(
      ([, kind]) => kind,
    );
    const { kinds } = (await loadEngine(engine)).definition;
    expect(sent).toContain('transactions');
    expect(sent.filter((kind) => kinds.includes(kind))).toEqual([]);
    watcher.child.kill('SIGTERM');
    expect((await watcher.done).code).toBe(0);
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
    const joiner = await quickJson(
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
    const admitted = await quickJson(
      'validators',
      'add',
      '--dir',
      dir,
      '--key',
      joiner.memberFile,
      '--weight',
      0,
    );
    expect(admitted.observers).toMatchObject([{ identity: joiner.identity }]);
    for (let write = 0; write < 16; write++) await clientOf(testnet, 0).commit(Buffer.from(`early=${write}`));

    const node = start(['node', '--home', home]);
    const client = new RpcClient(joiner.rpc);
    await until(async () => ((await client.state().catch(() => null))?.committed_height ?? 0) > 16);
    await quickJson('validators', 'set-weight', '--dir', dir, '--key', home, '--weight', 1);
    // A quorum of two needs both.
    const { code, height } = await client.commit(Buffer.from('late=here'));
    expect(code).toBe(0);
    expect(await client.state()).toMatchObject({ voting: true, quorum_weight: 2 });

    node.child.kill('SIGTERM');
    expect((await node.done).code).toBe(0);
    const audit = await quickJson('verify', '--home', home);
    expect(audit).toMatchObject({ ok: true, epochs: 3 });
    expect(audit.height).toBeGreaterThanOrEqual(height);
    expect(audit.firstHeight).toBeGreaterThan(1);
  });
});

describe('signed requests', () => {
  test('a client key is added, used and removed', async () => {
    const { dir } = (await startNetwork({ nodes: 1 }, 'signed-kvstore')).network;
    const { keyFile, publicKeyFile, publicKey } = await quickJson(
      'keygen',
      '--out',
      join(scratch(), 'ada.json'),
    );
    await quickJson('clients', 'add', '--dir', dir, '--key', publicKeyFile);
    expect(await quickJson('tx', '--dir', dir, '--key', keyFile, 'name=ada')).toMatchObject({
      code: 0,
      sequence: 1,
    });
    expect(await quickCli('query', '--dir', dir, 'name')).toMatchObject({ code: 0, stdout: 'ada\n' });
    expect(await quickCli('query', '--dir', dir)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('No value'),
    });
    expect(await quickCli('clients', 'remove', '--dir', dir, '--key', 'b'.repeat(64))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is not a client'),
    });

    const { clients } = await quickJson('clients', 'remove', '--dir', dir, '--key', publicKey);
    expect(clients).toContainEqual({ key: publicKey, allowed: false, sequence: 1 });
    expect(await quickCli('tx', '--dir', dir, '--key', keyFile, 'name=eve')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not a client'),
    });
  });
});
