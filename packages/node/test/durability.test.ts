import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { insecure } from '@consensus-engines/crypto';
import { createKvStore } from '@consensus-engines/kvstore';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openChain, readHome, writeHome } from '../src/index.js';
import { homePaths, writeConfig } from '../src/internal.js';
import { bytes, call, makeCluster, read, until } from './cluster.js';

afterEach(() => void vi.restoreAllMocks());

const votesOf = (home: string) => join(home, 'data', 'votes.log');
const blocksOf = (home: string) => join(home, 'data', 'blocks', '000000000000001.blocks');
const isFile = (descriptor: number, path: string) => fs.fstatSync(descriptor).ino === fs.statSync(path).ino;

/** Holds back the real syncs of one file. */
function holdSyncs(path: string) {
  const { fdatasync } = fs;
  const held: (() => void)[] = [];
  const spy = vi.spyOn(fs, 'fdatasync').mockImplementation((file, done) => {
    if (isFile(file, path)) held.push(() => fdatasync(file, done));
    else fdatasync(file, done);
  });
  const release = () => {
    spy.mockRestore();
    for (const sync of held.splice(0)) sync();
  };
  onTestFinished(release);
  return { isHolding: () => held.length > 0, release };
}

function flipByte(path: string, at: number) {
  const content = fs.readFileSync(path);
  content[at < 0 ? content.length + at : at] ^= 1;
  fs.writeFileSync(path, content);
}

/** Node 0 decides alone. Node 1 is there so that votes have somewhere to go. Idle, they are quiet for an hour. */
async function quietPair() {
  const cluster = await makeCluster({
    weights: [9, 1],
    genesis: { parameters: { idleIntervalMs: 3_600_000 } },
    node: { leaders: () => () => 0 },
  });
  const [node, peer] = await cluster.startAll();
  const { height } = await node.commit(bytes('first=1'));
  await until(() => peer.status().tip.height === height && node.status().engine?.height === height + 1);
  const votesSent = () =>
    node.sent().filter(({ kind }) => kind === 'proposal' || kind === 'vote' || kind === 'finalize');
  return { cluster, node, peer, height, votesSent };
}

async function stoppedAfterWrites() {
  const cluster = await makeCluster();
  const node = await cluster.start();
  for (const key of 'abc') await node.commit(bytes(`${key}=1`));
  await node.stop();
  return cluster;
}

describe('disk before wire', () => {
  test('while the vote log’s sync is held back, no vote leaves, not even inside a block’s proof', async () => {
    const { cluster, node, peer, height, votesSent } = await quietPair();
    const before = votesSent();
    const syncs = holdSyncs(votesOf(cluster.homes[0]));
    const pending = node.commit(bytes('second=2'));
    // The forwarded transaction shows that the link has carried all that was put on it.
    await until(() => syncs.isHolding() && peer.status().pool.count === 1);
    await call(node, 'health');
    expect(votesSent()).toEqual(before);
    expect(node.status().tip.height).toBe(height);
    syncs.release();
    expect((await pending).height).toBe(height + 1);
    expect(votesSent()).not.toEqual(before);
  });

  test('while a block’s sync is held back, no acknowledgement leaves', async () => {
    const { cluster, node, peer, height } = await quietPair();
    const syncs = holdSyncs(blocksOf(cluster.homes[0]));
    const answered = vi.fn();
    const pending = call(node, 'broadcast_tx_commit', [bytes('second=2').toString('base64')]).then(answered);
    await until(() => syncs.isHolding() && peer.status().tip.height > height);
    expect((await call(node, 'status')).result.sync_info.latest_block_height).toBe(String(height));
    await setImmediate();
    expect(answered).not.toHaveBeenCalled();
    syncs.release();
    await pending;
    expect(answered.mock.calls[0][0].result.height).toBe(String(height + 1));
  });

  test.each([
    ['the vote log', votesOf],
    ['the blocks', blocksOf],
  ])('a disk that fills under %s stops the node, which resumes once there is room', async (_, pathOf) => {
    const { cluster, node, votesSent } = await quietPair();
    const path = pathOf(cluster.homes[0]);
    const before = votesSent();
    const { writevSync } = fs;
    vi.spyOn(fs, 'writevSync').mockImplementation((file, parts) =>
      writevSync(file, isFile(file, path) ? [bytes('BLK')] : parts),
    );
    vi.spyOn(fs, 'writeSync').mockImplementation(() => {
      throw new Error('ENOSPC: no space left on device, write');
    });
    await expect(node.commit(bytes('second=2'))).rejects.toThrow('stopped');
    const error = await node.stopped;
    expect(error).toMatchObject({ code: 'DISK_FULL', message: expect.stringContaining(path) });
    expect(error?.message).toContain('Make room');
    if (pathOf === votesOf) expect(votesSent()).toEqual(before);

    vi.restoreAllMocks();
    const resumed = await cluster.start(0);
    await resumed.commit(bytes('third=3'));
    expect(await read(resumed, 'first')).toBe('1');
  });
});

describe.each([
  ['vote log', votesOf, 'LOG_DAMAGED'],
  ['block file', blocksOf, 'DATA_DAMAGED'],
])('the %s', (_, pathOf, code) => {
  test('loses only a torn tail', async () => {
    const cluster = await stoppedAfterWrites();
    const path = pathOf(cluster.homes[0]);
    fs.appendFileSync(path, fs.readFileSync(path).subarray(0, 40));
    for (const key of 'de') {
      const node = await cluster.start();
      await node.commit(bytes(`${key}=1`));
      expect(await read(node, 'c')).toBe('1');
      await node.stop();
    }
  });

  test.each([10, 40])('stops the node if byte %i is damaged, and is left as it is', async (at) => {
    const cluster = await stoppedAfterWrites();
    const path = pathOf(cluster.homes[0]);
    flipByte(path, at);
    const content = fs.readFileSync(path);
    await expect(cluster.start()).rejects.toMatchObject({ code, message: expect.stringContaining(path) });
    expect(fs.readFileSync(path)).toEqual(content);
  });
});

test('an offline reader refuses even the last block if a byte of it is altered', async () => {
  const [home] = (await stoppedAfterWrites()).homes;
  const chain = await openChain(home);
  expect((await chain.block(1))?.block.header.height).toBe(1);
  await chain.close();
  flipByte(blocksOf(home), -20);
  await expect(openChain(home)).rejects.toThrow('fails its checksum');
});

test('an application that throws stops the node with the height and the cause, and resumes once mended', async () => {
  const cluster = await makeCluster();
  const app = createKvStore();
  const node = await cluster.start(0, { app });
  const { height } = await node.commit(bytes('a=1'));
  vi.spyOn(app, 'finalizeBlock').mockImplementation(() => {
    throw new Error('division by zero');
  });
  await expect(node.commit(bytes('b=2'))).rejects.toThrow('stopped');
  expect((await node.stopped)?.message).toContain(`at height ${height + 1}: division by zero`);
  const mended = await cluster.start();
  await until(async () => (await read(mended, 'b')) === '2');
});

describe('a home', () => {
  test('takes one node at a time', async () => {
    const cluster = await makeCluster();
    const node = await cluster.start();
    await expect(cluster.start()).rejects.toMatchObject({ code: 'HOME_IN_USE' });
    await expect(openChain(cluster.homes[0])).rejects.toMatchObject({ code: 'HOME_IN_USE' });
    expect((await node.commit(bytes('a=1'))).result.code).toBe(0);
  });

  test('refuses data from another genesis or a newer release', async () => {
    const cluster = await stoppedAfterWrites();
    const paths = homePaths(cluster.homes[0]);
    fs.writeFileSync(paths.genesis, JSON.stringify({ ...cluster.genesis, chainId: 'other' }));
    await expect(cluster.start()).rejects.toMatchObject({ code: 'OTHER_GENESIS' });
    fs.writeFileSync(join(paths.data, 'format.json'), '{"version": 2}');
    await expect(cluster.start()).rejects.toMatchObject({ code: 'NEWER_VERSION' });
    fs.writeFileSync(paths.config, '{"version": 2}');
    expect(() => readHome(cluster.homes[0])).toThrow(/config.json has format version 2/);
  });

  test('refuses the insecure scheme', async () => {
    const cluster = await makeCluster({ scheme: insecure });
    await expect(cluster.start()).rejects.toMatchObject({ code: 'INSECURE_SCHEME' });
  });

  test('names a port in use, and starts once the setting is changed', async () => {
    const [running, cluster] = [await (await makeCluster()).start(), await makeCluster()];
    const p2p = { listen: null };
    writeConfig(cluster.homes[0], { p2p, rpc: { listen: running.peerAddress } });
    await expect(cluster.start()).rejects.toMatchObject({
      code: 'PORT_IN_USE',
      message: expect.stringContaining('rpc.listen'),
    });
    writeConfig(cluster.homes[0], { p2p, rpc: { listen: null } });
    expect((await cluster.start()).rpcUrl).toBeNull();
  });

  test('keeps its keys private, never overwrites them, and names a mistyped setting', async () => {
    const { homes, keys, genesis } = await makeCluster();
    const paths = homePaths(homes[0]);
    expect(fs.statSync(paths.votingKey).mode & 0o777).toBe(0o600);
    expect(() => writeHome(homes[0], { ...keys[0], genesis })).toThrow('never overwritten');
    fs.writeFileSync(paths.config, '{"retainBlock": 5}');
    expect(() => readHome(homes[0])).toThrow('retainBlocks');
  });
});
