import { join } from 'node:path';
import { simplex } from '@consensus-engines/engine-simplex';
import { tendermint } from '@consensus-engines/engine-tendermint';
import { parseScenario } from '@consensus-engines/formats';
import { buildLinkModel } from '@consensus-engines/formats/internal';
import { createKvStore } from '@consensus-engines/kvstore';
import { adminTransaction } from '@consensus-engines/replica';
import { expect, onTestFinished, test } from 'vitest';
import { generateNodeKeys, memberOf, startNode, writeHome } from '../src/index.js';
import { bytes, call, makeCluster, read, until } from './cluster.js';

test('four nodes commit, agree, restart and stop without a warning', async () => {
  const cluster = await makeCluster({ size: 4 });
  for (const value of ['ada', 'grace']) {
    const nodes = await cluster.startAll();
    const { height } = await nodes[0].commit(bytes(`name=${value}`));
    await until(() => nodes.every((node) => node.status().tip.height >= height));
    expect(await read(nodes[3], 'name')).toBe(value);
    const digests = await Promise.all(nodes.map(async (node) => (await node.block(height))?.block.digest));
    expect(new Set(digests).size).toBe(1);
    await cluster.stop();
    expect(await nodes[0].stopped).toBeNull();
  }
  expect(cluster.warnings()).toEqual([]);
});

test('a member without an address dials out, and an observer follows', async () => {
  const cluster = await makeCluster({ weights: [1, 1, 0], dialOnly: [1, 2] });
  const nodes = await cluster.startAll();
  await nodes[1].commit(bytes('a=1'));
  await until(async () => (await read(nodes[2], 'a')) === '1');
  expect((await call(nodes[2], 'status')).result.validator_info.voting_power).toBe('0');
});

test('with two of four stopped, consensus_state names them, and the chain resumes with them', async () => {
  const cluster = await makeCluster({ size: 4, genesis: { parameters: { baseTimeoutMs: 200 } } });
  const nodes = await cluster.startAll();
  await nodes[0].commit(bytes('a=1'));
  await Promise.all([nodes[2].stop(), nodes[3].stop()]);
  const pending = nodes[0].commit(bytes('b=2'));
  const missing = cluster.identities.slice(2);
  await until(async () => {
    const state = (await call(nodes[0], 'consensus_state')).result;
    const unreachable = state.members.filter((member) => !member.connected).map((member) => member.identity);
    return (
      String(unreachable) === String(missing) &&
      state.waiting_for.some(({ from }) => String(from) === String(missing))
    );
  });
  await Promise.all([cluster.start(2), cluster.start(3)]);
  expect((await pending).result.code).toBe(0);
});

test('a watch-only validator follows and sends no vote', async () => {
  const cluster = await makeCluster({ weights: [9, 1] });
  const [first, watcher] = await Promise.all([cluster.start(0), cluster.start(1, { watchOnly: true })]);
  await first.commit(bytes('a=1'));
  await until(async () => (await read(watcher, 'a')) === '1');
  expect(watcher.sent().filter(({ kind }) => simplex.kinds.includes(kind))).toEqual([]);
});

test('an injected partition stops the chain until it is lifted, and a skewed clock stamps the blocks', async () => {
  const cluster = await makeCluster({ size: 2 });
  const nodes = await cluster.startAll();
  await nodes[0].commit(bytes('a=1'));
  const model = buildLinkModel(parseScenario({ network: { delay: '2ms', bandwidth: '100Mbit' } }).network, 2);
  for (const node of nodes) {
    node.setLinks({
      nodes: cluster.identities,
      model,
      faults: { partition: [[0], [1]], drops: [], slows: [] },
    });
    node.setClockSkew(3_600_000);
  }
  const sent = nodes[0].sent();
  const pending = nodes[0].commit(bytes('b=2'));
  expect((await call(nodes[0], 'net_info')).result.n_peers).toBe('0');
  expect(nodes[0].sent()).toEqual(sent);
  for (const node of nodes) node.setLinks({ nodes: cluster.identities, model });
  const block = await nodes[0].block((await pending).height);
  expect(block?.block.header.timeMs).toBeGreaterThan(cluster.genesis.timeMs + 3_000_000);
});

test('an operator switches engine and admits a node, which joins by snapshot; old validators stay readable', async () => {
  const engines = [simplex, tendermint];
  const cluster = await makeCluster({
    genesis: { permittedEngines: ['tendermint'], parameters: { checkpointInterval: 4 } },
    config: { retainBlocks: 8 },
    node: { engines },
  });
  const node = await cluster.start();
  for (let index = 0; node.status().firstHeight <= 1; index++) await node.commit(bytes(`k${index}=v`));
  expect((await call(node, 'block', { height: '1' })).error.data).toContain('lowest height is');

  const keys = generateNodeKeys();
  const change = {
    engine: 'tendermint',
    members: [memberOf(keys, { weight: 0 }), { identity: node.identity, weight: 5 }],
  };
  const tx = Buffer.from(adminTransaction(cluster.genesis.chainId, 0, change, cluster.adminKey)).toString(
    'base64',
  );
  const { result } = await call(node, 'broadcast_tx_commit', { tx });
  expect(result.tx_result.code).toBe(0);
  await node.commit(bytes('after=1'));
  expect((await call(node, 'consensus_state')).result).toMatchObject({
    engine: 'tendermint',
    epoch: 1,
    admin_nonce: 1,
  });
  expect((await call(node, 'block_results', [result.height])).result.validator_updates).toMatchObject([
    { power: '5' },
  ]);
  expect((await call(node, 'validators', [result.height])).result.validators).toMatchObject([
    { voting_power: '1' },
  ]);
  expect((await call(node, 'validators')).result.validators).toMatchObject([{ voting_power: '5' }]);

  const home = join(cluster.folder, 'joiner');
  const p2p = {
    listen: null,
    peers: [`${node.identity}@${node.peerAddress?.replace('127.0.0.1', 'localhost')}`],
  };
  writeHome(home, {
    ...keys,
    genesis: cluster.genesis,
    config: { p2p, rpc: { listen: null }, joinBySnapshot: true, logLevel: 'silent' },
  });
  const joiner = await startNode({ home, engines, app: createKvStore() });
  onTestFinished(() => joiner.stop());
  await until(async () => (await read(joiner, 'after')) === '1');
  expect(await read(joiner, 'k0')).toBe('v');
});
