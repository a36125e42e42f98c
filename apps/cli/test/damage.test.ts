import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { ed25519 } from '@consensus-engines/crypto';
import { readHome } from '@consensus-engines/node';
import { parseAddress } from '@consensus-engines/node/internal';
import type { Testnet } from '@consensus-engines/testnet';
import { beforeAll, describe, expect, test } from 'vitest';
import { tlsCredentials } from '../../../packages/node/src/peers/certificate.js';
import { cli, clientOf, isLong, startNetwork } from './harness.js';

let testnet: Testnet;
let writes = 0;

// By default packages/node's tests stand in for these, with nodes that share a process.
const inLongMode = describe.runIf(isLong);

// With two validators, each block needs the vote of the node under test.
beforeAll(
  async () => void (testnet = await startNetwork({ nodes: 2, observers: 1, 'base-timeout': '250ms' })),
);

async function expectCommit() {
  expect(await clientOf(testnet, 0).commit(Buffer.from(`write=${writes++}`))).toMatchObject({ code: 0 });
}

const closed = (socket: Socket) =>
  new Promise((resolve) =>
    socket
      .on('error', () => {})
      .once('close', resolve)
      .resume(),
  );

inLongMode('the peer port', () => {
  const address = () => parseAddress(testnet.network.nodes[0].address)!;

  test('refuses garbage', async () => {
    const socket = connect(address());
    socket.write(Buffer.alloc(4096, 'not a handshake'));
    await closed(socket);
    await expectCommit();
  });

  test('refuses an unknown key', async () => {
    await closed(
      connectTls({ ...address(), ...tlsCredentials(ed25519.generateKey()), rejectUnauthorized: false }),
    );
    expect((await clientOf(testnet, 0).state()).peers).toHaveLength(2);
    await expectCommit();
  });

  test("refuses an oversized frame, even under a member's key", async () => {
    await testnet.kill(2);
    const socket = connectTls({
      ...address(),
      ...tlsCredentials(readHome(testnet.network.nodes[2].home).identityKey),
      rejectUnauthorized: false,
    });
    socket.write(Buffer.alloc(64, 0x7f));
    await closed(socket);
    await expectCommit();
  });
});

inLongMode('the vote log', () => {
  const home = () => testnet.network.nodes[1].home;
  const log = () => join(home(), 'data', 'votes.log');

  test('loses a torn tail, and the node votes again', async () => {
    await testnet.kill(1);
    appendFileSync(log(), readFileSync(log()).subarray(0, 11));
    await testnet.restart(1);
    await expectCommit();
  });

  test('stops the node if a record before the tail is damaged, and is left as it was', async () => {
    await expectCommit();
    await testnet.kill(1);
    const bytes = readFileSync(log());
    bytes[20] ^= 1;
    writeFileSync(log(), bytes);
    const { code, stderr } = await cli('node', '--home', home(), '--log-level', 'silent');
    expect(code).toBe(1);
    expect(stderr).toMatch(/^Error: .*votes\.log/);
    expect(stderr).not.toContain('    at ');
    expect(readFileSync(log())).toEqual(bytes);
  });
});
