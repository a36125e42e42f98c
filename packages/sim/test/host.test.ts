/** What the replica does for every engine, seen through the simulator. */
import { dbft } from '@consensus-engines/engine-dbft';
import { hotstuff } from '@consensus-engines/engine-hotstuff';
import { qbft } from '@consensus-engines/engine-qbft';
import { smartbft } from '@consensus-engines/engine-smartbft';
import { tendermint } from '@consensus-engines/engine-tendermint';
import { createKvStore } from '@consensus-engines/kvstore';
import { Packet } from '@consensus-engines/replica';
import { expect, test } from 'vitest';
import { on, runWell, SIMPLEX } from './helpers.js';

/** The key-value store, with `after` let in on each executed block. */
const appWith = (after) => (node) => {
  const store = createKvStore();
  return { ...store, finalizeBlock: (block) => ({ ...store.finalizeBlock(block), ...after(block, node) }) };
};

test('one chain passes through all six engines, and no pause reaches a second', async () => {
  const others = [tendermint, dbft, hotstuff, smartbft, qbft];
  const started = [];
  const result = await runWell(
    { duration: '6s', faults: others.map(({ name }, at) => ({ at: `${at + 1}s`, switch: name })) },
    {
      engines: [SIMPLEX, ...others],
      ...on(0, () => ({ listener: { epochStarted: ({ definition }) => started.push(definition.name) } })),
    },
  );
  expect(started).toEqual(['simplex', ...others.map(({ name }) => name)]);
  expect(result.blockIntervalMs.max).toBeLessThan(1000);
});

test('a wholly new set takes over, and the old one can then be switched off', async () => {
  const result = await runWell({
    observers: 4,
    duration: '4s',
    faults: [
      { at: '1s', validators: { 0: 0, 1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 1, 7: 1 } },
      { at: '2s', crash: [0, 1, 2, 3] },
    ],
  });
  expect(Math.min(...result.heights.slice(4))).toBeGreaterThan(Math.max(...result.heights.slice(0, 4)) + 5);
});

test("blocks finalized past an epoch's end are never delivered, and their transactions are not lost", async () => {
  const finalized = [];
  const delivered = [];
  const app = appWith(({ header, epoch }, node) => {
    if (node.id === 0) delivered.push(header);
    return header.height === 5
      ? { change: { members: [{ identity: epoch.members[0].identity, weight: 2 }] } }
      : {};
  });
  const hooks = () => ({
    listener: { finalized: ({ header }) => finalized.push(header) },
    // Execution falls behind the engine.
    wrapDriver: (driver) => ({
      ...driver,
      store: {
        ...driver.store,
        append: (block) => ({
          then: (resolve) =>
            driver.setTimer(block.block.height === 5 ? 300 : 0, () => resolve(driver.store.append(block))),
        }),
      },
    }),
  });
  await runWell({ load: { rate: 100, size: 32 } }, { app, hooks });
  const orphans = finalized.filter(({ epoch, height }) => epoch === 0 && height > 5);
  expect(orphans.some(({ txCount }) => txCount > 0)).toBe(true);
  expect(delivered.map(({ height }) => height)).toEqual(delivered.map((_, at) => at + 1));
  expect(delivered.slice(5).every(({ epoch }) => epoch === 1)).toBe(true);
});

test('a node joins a pruned chain of 100,000 keys by snapshot, past a peer with bad chunks, and then votes', async () => {
  const KEYS = 100_000;
  let badChunks = 0;
  let cluster;
  const liar = (node) => ({
    faulty: true,
    send(to, packet) {
      const envelope = packet.kind === 'chunk' ? packet.open(Infinity) : null;
      if (!envelope?.bytes) return node.transmit(to, packet);
      badChunks++;
      node.transmit(to, Packet.of({ ...envelope, bytes: Buffer.alloc(envelope.bytes.length) }));
    },
  });
  const setup = (made) => {
    cluster = made;
    for (let part = 0; part < 20; part++) {
      const writes = Array.from({ length: KEYS / 20 }, (_, at) =>
        Buffer.from(`key-${part * (KEYS / 20) + at}=${'v'.repeat(20)}`),
      );
      made.clock.at(1 + 50 * part, () =>
        expect(made.nodes[1 + (part % 3)].submit(writes).accepted).toBe(writes.length),
      );
    }
  };
  const result = await runWell(
    {
      observers: 1,
      duration: '6s',
      load: { rate: 5, size: 32 },
      checkpointInterval: 30,
      duplicateWindow: 20_000,
      retainBlocks: 2,
      faults: [
        { at: '3s', join: [4], snapshot: true },
        // From here on, no quorum can do without the new node.
        { at: '5s', validators: { 4: 3 } },
      ],
    },
    { ...on(0, liar), setup, blocksAfterFaults: 5 },
  );
  const [joiner, peer] = [cluster.nodes[4].replica, cluster.nodes[1].replica];
  expect(result.rarePaths).toMatchObject({ snapshot: 1, epoch: 1 });
  expect(badChunks).toBeGreaterThan(0);
  expect(peer.status().firstHeight).toBeGreaterThan(1);
  expect(joiner.status().self).toBe(4);
  const answers = [];
  for (const key of ['key-0', `key-${KEYS - 1}`])
    joiner.query({ path: '', data: Buffer.from(key) }, ({ log }) => answers.push(log));
  expect(answers).toEqual(['exists', 'exists']);
});

test('a node whose application diverges halts and names the height, while the others go on', async () => {
  const halts = [];
  const app = appWith(({ header }, node) =>
    node.id === 2 && header.height >= 7 ? { appHash: Uint8Array.of(1) } : {},
  );
  const result = await runWell(
    { checkpointInterval: 10, duration: '4s' },
    { app, ...on(2, () => ({ faulty: true, listener: { halted: (error) => halts.push(error) } })) },
  );
  expect(halts).toMatchObject([
    { code: 'APPLICATION_DIVERGED', message: expect.stringContaining('height 10') },
  ]);
  expect(result.heights[0]).toBeGreaterThan(result.heights[2]);
});

test('evidence is committed once and reaches the application, which can slash', async () => {
  const seen = [];
  let cluster;
  const app = (slashes) =>
    appWith(({ evidence }, node) => {
      if (node.id === 0) seen.push(...evidence);
      return slashes && evidence.length > 0
        ? { change: { members: [{ identity: evidence[0].identity, weight: 0 }] } }
        : {};
    });
  const scenario = { byzantine: { 3: 'double-vote' } };
  const result = await runWell(scenario, { app: app(false), setup: (made) => (cluster = made) });
  expect(result.evidence).toEqual([{ node: 3, kind: 'equivocation' }]);
  expect(seen).toEqual([{ identity: cluster.nodes[3].identity, epoch: 0, kind: 'equivocation' }]);

  await runWell(scenario, { app: app(true), setup: (made) => (cluster = made) });
  expect(cluster.top.epoch.validators.size).toBe(3);
});

test.each(['ed25519', 'bls12-381', 'secp256k1', 'p256', 'rsa'])('commits with %s', async (scheme) => {
  const result = await runWell({ scheme, nodes: scheme === 'rsa' ? 1 : 2, blocks: 2 });
  expect(result).toMatchObject({ scheme, blocks: 2 });
  expect(result.insecure).toBeUndefined();
});
