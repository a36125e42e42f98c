import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { Payload, toHex } from '@consensus-engines/core';
import { bls12381, dealShares } from '@consensus-engines/crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { type RunningNode, writeHome } from '../src/index.js';
import { bytes, call, get, makeCluster, post, until } from './cluster.js';

const base64 = (text: string) => bytes(text).toString('base64');
const writes = (count: number, label = 'k', size = 1) =>
  Array.from({ length: count }, (_, index) => bytes(`${label}${index}=${'v'.repeat(size)}`));
const startOne = async (options?: Parameters<typeof makeCluster>[0]) => (await makeCluster(options)).start();

async function openSocket(node: RunningNode) {
  const socket = new WebSocket(`${node.rpcUrl}/websocket`);
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on('message', (data) => messages.push(JSON.parse(String(data))));
  await once(socket, 'open');
  let nextId = 0;
  const ask = (method: string, params?: unknown) => {
    const id = nextId++;
    socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    return until(() => messages.find((message) => message.id === id));
  };
  return { socket, messages, ask };
}

test('GET takes quoted text and hex, and a hash is found in every spelling', async () => {
  const node = await startOne();
  const { result, id } = await get(node, '/broadcast_tx_commit?tx="name=a=é"');
  expect(id).toBe(-1);
  expect((await get(node, '/abci_query?data=0x6e616d65')).result.response).toMatchObject({
    log: 'exists',
    value: base64('a=é'),
  });
  expect((await get(node, '/abci_query?data="nobody"')).result.response.value).toBeNull();
  const expected = { hash: result.hash, height: result.height, index: 0, tx: base64('name=a=é') };
  expect((await get(node, `/tx?hash=0x${result.hash}&prove=true`)).result).toMatchObject(expected);
  for (const hash of [
    result.hash,
    result.hash.toLowerCase(),
    Buffer.from(result.hash, 'hex').toString('base64'),
  ]) {
    expect((await call(node, 'tx', { hash })).result).toMatchObject(expected);
  }
  const block = (await get(node, `/block?height="${result.height}"`)).result;
  expect((await call(node, 'block_by_hash', [block.block_id.hash])).result).toEqual(block);
  expect((await call(node, 'block_by_hash', [result.hash])).result.block).toBeNull();
  expect((await call(node, 'evidence')).result).toEqual({ evidence: [] });
});

test('blockchain gives the newest 20 in range, descending', async () => {
  const node = await startOne();
  for (const tx of writes(23)) await node.commit(tx);
  const heights = async (params: unknown[]) =>
    (await call(node, 'blockchain', params)).result.block_metas.map(({ header }) => Number(header.height));
  expect(await heights([0, 22])).toEqual(Array.from({ length: 20 }, (_, index) => 22 - index));
  expect(await heights(['2', '3'])).toEqual([3, 2]);
  expect(await heights([0, 9999])).toHaveLength(20);
});

test('with batches, a block shows the transactions that were delivered', async () => {
  const node = await startOne({ genesis: { batches: {} } });
  const { result } = await call(node, 'broadcast_tx_commit', [base64('a=1')]);
  await node.commit(bytes('b=2'));
  expect((await call(node, 'block', [result.height])).result.block.data.txs).toEqual([base64('a=1')]);
  expect((await call(node, 'tx', [result.hash])).result).toMatchObject({ height: result.height, index: 0 });
});

test('threshold_signature verifies under the group key, with shares read from the home', async () => {
  const { groupKey, shareKeys, shares } = dealShares({ threshold: 1, count: 1 });
  const threshold = { threshold: 1, groupKey: toHex(groupKey), shareKeys: shareKeys.map(toHex) };
  const { keys, genesis, folder, start } = await makeCluster({ genesis: { threshold } });
  const home = join(folder, 'with-shares');
  const config = { p2p: { listen: null }, rpc: { listen: '127.0.0.1:0' } };
  writeHome(home, { ...keys[0], genesis, config, thresholdShares: shares });
  const node = await start(0, { home });
  const { height } = await node.commit(bytes('a=1'));
  const { result } = await call(node, 'threshold_signature', [height]);
  const [key, message, signature] = [result.group_key, result.message, result.signature].map((text) =>
    Buffer.from(text, 'base64'),
  );
  expect(toHex(key)).toBe(threshold.groupKey);
  expect(bls12381.verifier(key).verify(message, signature)).toBe(true);
});

describe('errors', () => {
  test('each has its code, its words and its HTTP status', async () => {
    const node = await startOne({
      genesis: { parameters: { maxTransactionBytes: 100 } },
      config: { rpc: { maxRequestSize: 4096, maxBatch: 3 } },
    });
    await node.commit(bytes('a=1'));
    for (const [method, params, code, data] of [
      ['nothing', {}, -32601, 'no method'],
      ['constructor', {}, -32601, 'no method'],
      ['subscribe', { query: "tm.event='Tx'" }, -32601, 'WebSocket'],
      ['block', 'text', -32600, 'params'],
      ['block', { height: '1.5' }, -32602, 'height'],
      ['block', [1, 2], -32602, 'at most 1'],
      ['broadcast_tx_sync', { tx: 'a=1' }, -32602, 'base64'],
      ['broadcast_tx_sync', {}, -32602, 'tx'],
      ['broadcast_tx_async', [base64('a=1')], -32603, 'tx already exists in cache'],
      ['broadcast_tx_commit', [base64('a='.padEnd(101, 'x'))], -32603, 'Tx too large'],
      ['tx', ['A'.repeat(64)], -32603, 'not found'],
      ['block', ['99999'], -32603, 'current blockchain height'],
      ['block', ['0'], -32603, 'greater than 0'],
      ['validators', [null, 2], -32603, 'page should be'],
      ['threshold_signature', [1], -32603, 'no threshold signatures'],
    ] as const) {
      const answer = await post(node, JSON.stringify({ id: 'x', method, params }));
      expect(answer).toMatchObject({
        status: 200,
        body: { id: 'x', error: { code, data: expect.stringContaining(data) } },
      });
    }
    expect(await post(node, '{')).toMatchObject({ status: 500, body: { id: null, error: { code: -32700 } } });
    expect(await post(node, ' '.repeat(100_000))).toMatchObject({
      status: 400,
      body: { error: { code: -32600 } },
    });
    expect((await post(node, '[1,2,3,4]')).body.error.code).toBe(-32600);
    expect(await get(node, '/block?height=0')).toMatchObject({ status: 500, error: { code: -32603 } });
    expect(await get(node, '/broadcast_tx_sync?tx="a=100%"')).toMatchObject({
      status: 500,
      error: { code: -32602 },
    });
    expect((await get(node, '/nothing')).status).toBe(404);
  });

  test('an application’s refusal is a result, and a batch’s entries fail separately', async () => {
    const node = await startOne();
    const { body } = await post(
      node,
      JSON.stringify([
        { id: 1, method: 'broadcast_tx_commit', params: [base64('abcd')] },
        { id: 2, method: 'broadcast_tx_sync', params: [base64('abcd')] },
        { method: 'health' },
        { id: null, method: 'nothing' },
      ]),
    );
    expect(body).toMatchObject([
      { result: { height: '0', check_tx: { code: 2 } } },
      { result: { code: 2 } },
      { id: null, error: { code: -32601 } },
    ]);
    expect((await post(node, '{"method":"health"}')).body).toBeNull();
  });

  test('a chain without a quorum shows genesis, times a wait out, and refuses once its pool is full', async () => {
    const node = await startOne({
      size: 2,
      config: { rpc: { commitTimeout: '20ms' }, mempool: { maxTransactions: 8 }, txIndex: false },
    });
    expect((await call(node, 'status')).result.sync_info).toMatchObject({
      latest_block_height: '0',
      latest_block_hash: node.status().tip.digest.toUpperCase(),
    });
    expect((await call(node, 'broadcast_tx_commit', [base64('a=1')])).error.data).toContain(
      'timed out waiting for tx',
    );
    const refusal = await post(node, Payload.of(writes(4)).bytes, '/txs');
    expect([refusal.status, refusal.headers.get('retry-after')]).toEqual([429, '1']);
    expect(
      (await post(node, Payload.of([bytes('b=1'), bytes('a=1'), bytes('c')]).bytes, '/txs')).body,
    ).toMatchObject({
      accepted: 1,
      rejected: [{ index: 1, reason: 'tx already exists in cache' }, { index: 2 }],
    });
    node.submit(writes(2));
    expect((await call(node, 'broadcast_tx_sync', [base64('d=1')])).error.data).toContain('mempool is full');
    expect((await call(node, 'num_unconfirmed_txs')).result.total).toBe('4');
    expect((await call(node, 'tx', ['A'.repeat(64)])).error.data).toContain('indexing is disabled');
  });

  test('a connection past the limit is told so', async () => {
    const node = await startOne({ config: { rpc: { maxConnections: 1 } } });
    await openSocket(node);
    const [answer] = await once(connect(Number(new URL(node.rpcUrl ?? '').port), '127.0.0.1'), 'data');
    expect(String(answer)).toContain('503');
  });
});

describe('subscriptions', () => {
  test('a burst of thousands of events reaches a subscriber in order, and each is readable when it arrives', async () => {
    const node = await startOne();
    const { ask, messages } = await openSocket(node);
    await ask('subscribe', ["tm.event = 'Tx'"]);
    node.submit(writes(3000));
    const first = await until(() => messages[1]);
    expect((await ask('tx', first.result.events['tx.hash'])).result.index).toBe(0);
    const keys = () => messages.flatMap(({ result }) => result?.events?.['app.key'] ?? []);
    await until(() => keys().length === 3000);
    expect(keys()).toEqual(Array.from({ length: 3000 }, (_, index) => `k${index}`));
  });

  test('a stalled subscriber is dropped with an error, and the chain does not wait for it', async () => {
    const node = await startOne({ config: { rpc: { maxUnreadSize: '1MiB' } } });
    const { ask, messages, socket } = await openSocket(node);
    await ask('subscribe', ["tm.event='NewBlock'"]);
    socket.pause();
    for (const tx of writes(24, 'k', 600_000)) await node.commit(tx);
    socket.resume();
    const { id, error } = await until(() => messages.find((message) => message.error));
    expect([id, error.code]).toEqual([0, -32000]);
    expect(error.data).toContain('subscription was canceled');
  });

  test('they have limits, can be ended, and are cancelled when the node stops', async () => {
    const node = await startOne({ config: { rpc: { maxSubscribers: 1, maxQueriesPerSubscriber: 1 } } });
    const [first, second] = [await openSocket(node), await openSocket(node)];
    const query = "tm.event='Tx' AND tx.height=999";
    expect((await first.ask('subscribe', { query })).result).toEqual({});
    expect((await first.ask('subscribe', { query })).error.data).toBe('already subscribed');
    expect((await first.ask('subscribe', ["tm.event='Tx'"])).error.data).toContain('1 queries');
    expect((await second.ask('subscribe', { query })).error.data).toContain('1 subscribers');
    expect((await second.ask('subscribe', [query.padEnd(513)])).error.data).toContain('512');
    expect((await first.ask('unsubscribe', { query })).result).toEqual({});
    expect((await second.ask('subscribe', { query })).result).toEqual({});
    second.socket.ping();
    await once(second.socket, 'pong');
    const closed = once(second.socket, 'close');
    await node.stop();
    await closed;
    expect(second.messages.at(-1).error.data).toContain('the node is stopping');
  });
});

test('metrics count what happened, and are clean under promtool', async ({ skip }) => {
  const cluster = await makeCluster({
    weights: [5, 1, 1],
    genesis: { parameters: { baseTimeoutMs: 50, idleIntervalMs: 10 } },
  });
  const [node] = await Promise.all([cluster.start(0), cluster.start(1)]);
  await node.commit(bytes('a=1'));
  await until(
    () => node.status().lastLeaderFailure?.leader === cluster.identities[2] && node.peers()[0].connected,
  );
  const text = await (await fetch(`${node.rpcUrl}/metrics`)).text();
  for (const line of [
    /^consensus_peers 1$/m,
    /^consensus_transactions_total 1$/m,
    /^consensus_commit_latency_seconds_count 1$/m,
    /^consensus_sent_bytes_total\{kind=/m,
  ]) {
    expect(text).toMatch(line);
  }
  expect(text).toContain(`consensus_missed_leader_turns_total{validator="${cluster.identities[2]}"}`);
  const check = spawnSync('promtool', ['check', 'metrics'], { input: text, encoding: 'utf8' });
  skip(check.error !== undefined, 'promtool is not installed');
  expect([check.status, check.stdout + check.stderr]).toEqual([0, '']);
});
