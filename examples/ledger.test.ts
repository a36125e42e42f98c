import { signRequest, toHex } from '@consensus-engines/core';
import { ed25519 } from '@consensus-engines/crypto';
import { expect, test } from 'vitest';
import { bytes, makeCluster, read, until } from '../packages/node/test/cluster.js';
import createLedger from './ledger.js';

test('the ledger moves tokens on signed requests, once each, also after a restart from its snapshot', async () => {
  // With so short a window the host forgets repeats, and only the sequence numbers stop a replay.
  const cluster = await makeCluster({
    genesis: { parameters: { checkpointInterval: 2, duplicateWindow: 1 } },
  });
  const {
    adminKey: admin,
    genesis: { chainId },
  } = cluster;
  const alice = ed25519.generateKey();
  const pay = (from, sequence, to, amount) =>
    signRequest({ chainId, sequence, body: bytes(`pay ${toHex(to.publicKey)} ${amount}`) }, from);
  let node = await cluster.start(0, { app: createLedger() });
  const codeOf = async (transaction) => (await node.commit(transaction)).result.code;

  const gift = pay(admin, 1, alice, 70);
  expect(await codeOf(gift)).toBe(0);
  expect(await codeOf(pay(alice, 1, admin, 20))).toBe(102);
  expect(
    await codeOf(signRequest({ chainId, sequence: 2, kind: 'add-client', body: alice.publicKey }, admin)),
  ).toBe(0);
  expect(await codeOf(pay(alice, 1, admin, 20))).toBe(0);
  expect(await codeOf(pay(alice, 2, admin, 51))).toBe(2);
  expect(await codeOf(pay(alice, 3, admin, -5))).toBe(1);
  await until(() => node.status().lastCheckpoint);

  await node.stop();
  node = await cluster.start(0, { app: createLedger() });
  expect(await codeOf(gift)).toBe(103);
  expect([await read(node, toHex(alice.publicKey)), await read(node, toHex(admin.publicKey))]).toEqual([
    '50',
    '999950',
  ]);
});
