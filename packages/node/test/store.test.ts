import fs from 'node:fs';
import { join } from 'node:path';
import { Block, NO_BYTES, Payload, statement, txIdOf } from '@consensus-engines/core';
import type { CommittedBlock } from '@consensus-engines/replica';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { createGenesis, generateNodeKeys, memberOf } from '../src/index.js';
import { recordOf } from '../src/storage/record.js';
import { Segments } from '../src/storage/segments.js';
import { Store } from '../src/storage/store.js';
import { bytes, FUZZ_SCALE, tempFolder } from './cluster.js';

const genesis = createGenesis({
  chainId: 'store',
  timeMs: 0,
  engine: 'any',
  members: [memberOf(generateNodeKeys())],
});
const transactionAt = (height: number, position: number, size = 0) =>
  bytes(`${height}/${position}=`.padEnd(size, 'x'));

function blockAt(height: number, count: number, size = 0): CommittedBlock {
  const transactions = Payload.of(
    Array.from({ length: count }, (_, position) => transactionAt(height, position, size)),
  );
  const fields = {
    epoch: 0,
    height,
    parent: '0'.repeat(64),
    timeMs: 0,
    builder: 0,
    metadata: NO_BYTES,
    extension: NO_BYTES,
  };
  const block = Block.create(fields, transactions);
  const certificate = {
    ...statement('commit', height, 0, block.digest),
    signers: Buffer.of(1),
    signature: NO_BYTES,
  };
  const empty = {
    batches: [],
    skipped: [],
    results: [],
    hostResults: [],
    events: [],
    evidence: [],
    appChanges: [],
  };
  return {
    ...empty,
    block,
    transactions,
    proof: { headers: [], certificate },
    appHash: NO_BYTES,
    nextEpoch: null,
    thresholdDigest: null,
  };
}

async function open(folder: string, txIndex = true) {
  const store = await Store.open(folder, genesis, { txIndex });
  onTestFinished(() => store.close());
  return store;
}

function sizeOf(folder: string) {
  return fs.readdirSync(folder).reduce((sum, name) => sum + fs.statSync(join(folder, name)).size, 0);
}

const find = (store: Store, height: number, position: number, size = 0) =>
  store.findTransaction(txIdOf(transactionAt(height, position, size)));

test('the index is rebuilt after a crash, and after it is turned on again', async () => {
  const [folder, crashed] = [tempFolder(), tempFolder()];
  const store = await open(folder);
  for (let height = 1; height <= 5; height++) await store.append(blockAt(height, 3));
  fs.cpSync(folder, crashed, { recursive: true });
  for (const txIndex of [true, false, true]) {
    const recovered = await open(crashed, txIndex);
    expect((await find(recovered, 4, 2))?.position).toBe(txIndex ? 2 : undefined);
    expect(await find(recovered, 4, 3)).toBeNull();
    expect((await recovered.findBlock(Buffer.from(blockAt(2, 3).block.digest, 'hex')))?.block.height).toBe(2);
    await recovered.close();
  }
});

test('pruning frees the disk of blocks and of their index', async () => {
  const folder = tempFolder();
  let store = await open(folder);
  for (let height = 1; height <= 18; height++) await store.append(blockAt(height, 8192, 256));
  await store.close();
  store = await open(folder);
  expect((await find(store, 3, 77, 256))?.block.block.height).toBe(3);
  const before = { blocks: sizeOf(join(folder, 'blocks')), level: sizeOf(join(folder, 'level')) };
  await store.prune(17);
  await store.close();
  expect(sizeOf(join(folder, 'blocks'))).toBeLessThan(before.blocks / 4);
  expect(sizeOf(join(folder, 'level'))).toBeLessThan(before.level / 4);
  store = await open(folder);
  expect(store.bounds()).toEqual({ first: 17, last: 18 });
  expect([await store.block(16), await find(store, 3, 77, 256)]).toEqual([null, null]);
  expect((await find(store, 18, 5, 256))?.position).toBe(5);
});

test('a store that is pruned empty takes any height', async () => {
  const folder = tempFolder();
  const store = await open(folder);
  await store.append(blockAt(1, 1));
  await store.prune(500);
  expect(store.bounds()).toBeNull();
  await store.append(blockAt(500, 1));
  await store.write([
    ['kept', bytes('1')],
    ['gone', null],
  ]);
  await store.close();
  const reopened = await open(folder);
  expect(reopened.bounds()).toEqual({ first: 500, last: 500 });
  expect([await reopened.get('kept'), await reopened.get('gone')]).toEqual([bytes('1'), null]);
});

test('fuzz: a cut or altered block file gives back its own records or names the damage', async () => {
  const folder = tempFolder();
  const bodies = fc.array(fc.uint8Array({ minLength: 1, maxLength: 60 }), { minLength: 1, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(
      bodies,
      fc.nat(),
      fc.integer({ min: 0, max: 255 }),
      fc.boolean(),
      async (written, place, mask, cut) => {
        const records = written.map((body) => Buffer.concat(recordOf([body])));
        const file = Buffer.concat(records);
        const at = place % file.length;
        const hit = records.findIndex((_, index) => Buffer.concat(records.slice(0, index + 1)).length > at);
        if (!cut) file[at] ^= mask || 1;
        fs.writeFileSync(join(folder, '000000000000001.blocks'), cut ? file.subarray(0, at) : file);
        const readAll = async () => {
          const segments = await Segments.open(folder, false);
          const heights = Array.from({ length: segments.bounds?.last ?? 0 }, (_, index) => index + 1);
          return Promise.all(heights.map((height) => segments.read(height))).finally(() => segments.close());
        };
        if (cut || hit === written.length - 1)
          expect(await readAll()).toEqual(written.slice(0, hit).map((body) => Buffer.from(body)));
        else await expect(readAll()).rejects.toMatchObject({ code: 'DATA_DAMAGED' });
      },
    ),
    { seed: FUZZ_SCALE, numRuns: 100 * FUZZ_SCALE },
  );
});
