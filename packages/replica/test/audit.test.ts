import { simplex } from '@consensus-engines/engine-simplex';
import { parseScenario } from '@consensus-engines/formats';
import { createKvStore } from '@consensus-engines/kvstore';
import { auditChain, auditHeaders, type StoredBlock } from '@consensus-engines/replica';
import { simulate } from '@consensus-engines/sim';
import type { Cluster } from '@consensus-engines/sim/internal';
import { beforeAll, describe, expect, test } from 'vitest';
import { CheckpointStore } from '../src/checkpoint-store.js';

/** The height at which the application ends the first epoch. */
const END = 5;
const CHECKPOINT_INTERVAL = 8;

let cluster: Cluster;
let blocks: StoredBlock[];
/** What the first epoch's engine finalized after block END, with a proof that holds. */
let orphan: StoredBlock;

function createApp() {
  const app = createKvStore();
  return {
    ...app,
    finalizeBlock: (block) => ({
      ...app.finalizeBlock(block),
      ...(block.header.height === END && {
        change: { members: [{ identity: block.epoch.members[0].identity, weight: 2 }] },
      }),
    }),
  };
}

beforeAll(async () => {
  const finalized = [];
  const scenario = parseScenario({
    blocks: 2 * CHECKPOINT_INTERVAL + 3,
    checkpointInterval: CHECKPOINT_INTERVAL,
    network: { delay: '2ms' },
    load: { rate: 100 },
  });
  await simulate(scenario, {
    engines: [simplex],
    app: createApp,
    hooks: (node) => ({
      // Blocks are slow to store, so the engine runs ahead of execution.
      wrapDriver: (driver) => ({
        ...driver,
        store: {
          ...driver.store,
          append: (block) => ({
            then: (resolve) => void node.setTimer(20, () => resolve(driver.store.append(block))),
          }),
        },
      }),
      listener: { finalized: (block, proof) => finalized.push({ block, proof }) },
    }),
    setup: (made) => (cluster = made),
  });
  const { disk } = cluster.nodes[0];
  blocks = Array.from({ length: 2 * CHECKPOINT_INTERVAL + 2 }, (_, index) => disk.blockAt(index + 1)!);
  const past = finalized.find(({ block }) => block.height === END + 1 && block.header.epoch === 0);
  orphan = { ...blocks[END], ...past, skipped: [], results: [] };
});

const rules = () => ({ genesis: cluster.genesis, scheme: cluster.scheme, engines: [simplex] });
const proven = (all: StoredBlock[]) => all.map(({ block, proof }) => ({ header: block.header, proof }));

/** The simulated disk answers at once. */
function checkpointAt(height: number) {
  const task = new CheckpointStore(cluster.nodes[0].disk.store).at(height);
  let step = task.next();
  while (!step.done) step = task.next(step.value);
  return step.value!;
}

/** A store that holds these blocks, and unless `bare` node 0's checkpoints. */
function storeOf(held: StoredBlock[], { bare = false } = {}) {
  return {
    bounds: () => ({ first: 1, last: held.length }),
    block: (height: number) => held[height - 1] ?? null,
    get: (key: string) => (bare || key === 'checkpoints' ? null : cluster.nodes[0].disk.store.get(key)),
  };
}

describe('auditHeaders', () => {
  const checkpoints = () => [END, CHECKPOINT_INTERVAL, 2 * CHECKPOINT_INTERVAL].map(checkpointAt);

  test.each([1, END + 1, 12])('accepts headers from %i on, up to the last checkpoint', (first) => {
    expect(auditHeaders(rules(), proven(blocks.slice(first - 1)), checkpoints())).toEqual({
      ok: true,
      height: 2 * CHECKPOINT_INTERVAL,
      epochs: 2,
      provisional: 2,
    });
  });

  test.each([1, END + 1])("rejects a block past its epoch's end, in headers from %i on", (first) => {
    const headers = proven([...blocks.slice(first - 1, END), orphan]);
    expect(auditHeaders(rules(), headers, [checkpointAt(END)])).toMatchObject({
      ok: false,
      problem: expect.stringContaining(`Block ${END + 1} was finalized past the end of epoch 0`),
    });
  });

  test('does not accept that block when the end of the epoch is withheld', () => {
    expect(auditHeaders(rules(), proven([...blocks.slice(0, END), orphan]), [])).toEqual({
      ok: true,
      height: 0,
      epochs: 1,
      provisional: END + 1,
    });
  });

  test('rejects a new epoch that nothing vouches for, a gap, and a proof of another block', () => {
    const problemOf = (all: StoredBlock[]) => auditHeaders(rules(), proven(all), []).problem;
    expect(problemOf(blocks)).toContain('nothing shows that epoch 0 has ended');
    expect(problemOf([blocks[0], blocks[2]])).toContain('does not follow block 1');
    expect(problemOf([{ ...blocks[0], proof: blocks[1].proof }])).toContain('no valid proof');
  });
});

describe('auditChain', () => {
  test('accepts every block with the application, and up to the last checkpoint without', async () => {
    const store = storeOf(blocks);
    expect(await auditChain({ ...rules(), store, app: createApp() })).toMatchObject({
      ok: true,
      height: blocks.length,
      epochs: 2,
    });
    expect(await auditChain({ ...rules(), store })).toMatchObject({
      ok: true,
      height: 2 * CHECKPOINT_INTERVAL,
      provisional: 2,
    });
  });

  test("rejects a block past its epoch's end", async () => {
    const store = storeOf([...blocks.slice(0, END), orphan]);
    expect(await auditChain({ ...rules(), store, app: createApp() })).toMatchObject({
      ok: false,
      height: END,
      problem: expect.stringContaining('past the end of epoch 0'),
    });
  });

  test('does not accept that block from a store that hides the change', async () => {
    const hidden = { ...blocks[END - 1], appChanges: [], nextEpoch: null };
    const store = storeOf([...blocks.slice(0, END - 1), hidden, orphan], { bare: true });
    expect(await auditChain({ ...rules(), store, app: createApp() })).toMatchObject({
      ok: false,
      height: END - 1,
    });
    expect(await auditChain({ ...rules(), store })).toMatchObject({ height: 0, provisional: END + 1 });
  });

  test('rejects a stored state hash that execution does not give', async () => {
    const store = storeOf(blocks.with(2, { ...blocks[2], appHash: new Uint8Array(32) }));
    expect((await auditChain({ ...rules(), store, app: createApp() })).problem).toMatch(
      /Block 3 .* state hash/,
    );
  });
});
