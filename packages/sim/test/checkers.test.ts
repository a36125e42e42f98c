/** Each checker can fail: one node is broken in one way, and still passes for honest. */
import { evidenceFrom, statement } from '@consensus-engines/core';
import { simplex } from '@consensus-engines/engine-simplex';
import { createKvStore } from '@consensus-engines/kvstore';
import { Packet } from '@consensus-engines/replica';
import { expect, test } from 'vitest';
import { checkersOf, on, rewriting, run, SIMPLEX } from './helpers.js';

const OTHER_DIGEST = 'ab'.repeat(32);

/** Runs with a checker's input changed, for faults that the real replica cannot be made to commit. */
const withCommitsChanged = (change) => ({
  setup({ chain }) {
    const committed = chain.committed.bind(chain);
    chain.committed = (node, block) => committed(node, change(block, node));
  },
});

test('agreement: two twins among four fork the chain', async () => {
  const side = (node) => [0, 1, 2].includes(node.index);
  const result = await run(
    { duration: '10s' },
    { twins: [0, 1], filter: (from, to) => side(from) === side(to) },
  );
  expect(result.safety).toBe('violated');
  expect(result.violations[0]).toMatchObject({ checker: 'agreement', height: 1 });
  expect(checkersOf(result)).toContain('conflicting-certificates');
});

test('finality-proof: a certificate with a bad signature, or too few', async () => {
  const spoilers = [
    (certificate) => ({ ...certificate, signature: Buffer.alloc(certificate.signature.length) }),
    (certificate) => ({
      ...certificate,
      signers: Uint8Array.of(1),
      signature: certificate.signature.subarray(0, 64),
    }),
  ];
  for (const spoil of spoilers) {
    const hooks = rewriting((effects) =>
      effects.map((effect) =>
        effect.type === 'finalize'
          ? { ...effect, proof: { ...effect.proof, certificate: spoil(effect.proof.certificate) } }
          : effect,
      ),
    );
    // The checker must not lean on the engine's own opinion.
    const engines = [{ ...simplex, verifyFinality: () => true }];
    expect(checkersOf(await run({ duration: '300ms' }, { ...on(2, () => hooks), engines }))).toContain(
      'finality-proof',
    );
  }
});

test('double-signing: a second vote that goes around the guard', async () => {
  const hooks = (node) => ({
    send(to, packet) {
      node.transmit(to, packet);
      if (packet.kind !== 'vote') return;
      const { vote } = packet.engineMessage(simplex.message);
      const message = {
        ...packet.engineMessage(simplex.message),
        vote: node.epoch.signUnguarded({ ...vote, digest: OTHER_DIGEST }, node.self, node.key),
      };
      node.transmit(to, Packet.ofEngine(0, message, simplex.describe(message)));
    },
  });
  const result = await run({ duration: '300ms' }, on(2, hooks));
  expect(checkersOf(result)).toEqual(expect.arrayContaining(['double-signing', 'false-evidence']));
});

test('double-signing: a leader whose log forgets, across a restart', async () => {
  const forgetful = () => ({
    wrapDriver: (driver) => ({ ...driver, log: { ...driver.log, append() {}, replace() {} } }),
  });
  const result = await run(
    { faults: [{ at: '5ms', until: '10ms', crash: [1] }], load: { backlog: true, rate: 0 } },
    on(1, forgetful),
  );
  expect(checkersOf(result)).toContain('double-signing');
});

test('halt: the guard refuses a second statement for a slot', async () => {
  const hooks = rewriting((effects, event, context) => {
    if (event.type === 'built') context.sign(statement('vote', 1, 1, OTHER_DIGEST));
    return effects;
  });
  expect(
    (
      await run(
        {},
        on(1, () => hooks),
      )
    ).violations,
  ).toMatchObject([{ checker: 'halt', nodes: [1] }]);
});

test('false-rejection: an honest node blames another', async () => {
  const hooks = rewriting((effects, event) =>
    event.type === 'start' ? [...effects, { type: 'reject', from: 3, reason: 'a hunch', rule: '' }] : effects,
  );
  expect(
    (
      await run(
        { duration: '300ms' },
        on(0, () => hooks),
      )
    ).violations,
  ).toMatchObject([{ checker: 'false-rejection', nodes: [0, 3] }]);
});

test('false-evidence: an engine that takes one vote for proof', async () => {
  const hooks = rewriting((effects, { message }) =>
    message?.vote
      ? [...effects, { type: 'evidence', evidence: evidenceFrom('voting', message.vote), rule: '' }]
      : effects,
  );
  const result = await run(
    { duration: '300ms' },
    { ...on(0, () => hooks), engines: [{ ...simplex, verifyEvidence: () => true }] },
  );
  expect(checkersOf(result)).toContain('false-evidence');
});

test('durability: a store that loses what it called synced', async () => {
  const result = await run(
    { faults: [{ at: '1s', until: '1100ms', crash: [2] }] },
    { setup: ({ clock, nodes }) => clock.at(1050, () => nodes[2].disk.wipe()) },
  );
  expect(checkersOf(result)).toContain('durability');
});

test('state: an application that is not deterministic', async () => {
  const app = (node) => ({ ...createKvStore(), finalizeBlock: () => ({ appHash: Uint8Array.of(node.id) }) });
  expect(checkersOf(await run({ duration: '300ms' }, { app }))).toContain('state');
});

test('linked-chain: a block whose parent is not the one before', async () => {
  const unlink = (committed) => {
    const { header } = committed.block;
    return {
      ...committed,
      block: { height: header.height, header: { ...header, digest: header.digest, parent: OTHER_DIGEST } },
    };
  };
  expect(checkersOf(await run({ duration: '300ms' }, withCommitsChanged(unlink)))).toContain('linked-chain');
});

test('duplicate-transaction: one delivered in two blocks', async () => {
  let first;
  const repeat = (committed) => ({ ...committed, transactions: (first ??= committed.transactions) });
  const result = await run(
    { duration: '300ms', load: { rate: 0, backlog: true } },
    withCommitsChanged(repeat),
  );
  expect(checkersOf(result)).toContain('duplicate-transaction');
});

test('bounded-buffers: an engine that hoards', async () => {
  const hoarding = () => ({
    wrapEngine: (definition) => ({
      ...definition,
      create(context, options) {
        const engine = definition.create(context, options);
        return { step: (event) => engine.step(event), status: () => ({ ...engine.status(), buffered: 1e6 }) };
      },
    }),
  });
  expect(checkersOf(await run({}, on(3, hoarding)))).toEqual(['bounded-buffers']);
});

test('livelock: a timer that never lets time pass', async () => {
  const spin = (cluster) => cluster.clock.after(0, () => spin(cluster));
  expect(checkersOf(await run({}, { setup: spin }))).toEqual(['livelock']);
});

test('liveness: a stall says who waits for what from whom', async () => {
  const filter = (from, _to, packet) => from.id < 2 || packet.info === null;
  const result = await run(
    {},
    { filter: (from, to, packet) => filter(from, to, packet) && filter(to, from, packet) },
  );
  expect(result).toMatchObject({ safety: 'ok', liveness: 'stalled', blocks: 0 });
  expect(result.stall.explanation).toMatch(/No block followed block 0[^]*Nodes? 0.*waits for .* from 2, 3/);
  expect(result.stall.known).toBeUndefined();
});

test('liveness: a stall that the protocol is known to have is marked', async () => {
  const engines = [
    { ...SIMPLEX, testing: { ...SIMPLEX.testing, knownStall: (statuses) => `${statuses.size} are stuck` } },
  ];
  const { stall } = await run({}, { engines, filter: () => false });
  expect(stall).toMatchObject({ known: true, explanation: expect.stringContaining('4 are stuck') });
});

test('liveness: a node that never catches up', async () => {
  const result = await run(
    { observers: 1, load: { rate: 1, to: [0] } },
    { filter: (_from, to) => to.id !== 4 },
  );
  expect(result.liveness).toBe('stalled');
  expect(result.stall.explanation).toMatch(/^Node 4 came no closer/);
});

test('liveness: an accepted transaction that never commits', async () => {
  const filter = (from, _to, packet) => from.id !== 4 || packet.traffic !== 'gossip';
  const result = await run({ observers: 1, load: { rate: 2, to: [4] } }, { filter });
  expect(result.liveness).toBe('stalled');
  expect(result.stall.explanation).toMatch(/transactions accepted by node 4 were not committed/);
});

test.each([
  ['crashes', { crash: [0, 1] }],
  [
    'a partition',
    {
      partition: [
        [0, 1],
        [2, 3],
      ],
    },
  ],
  ['dropped links', { drop: { from: [0, 1] } }],
])('liveness: no progress is owed once %s leave no quorum', async (_name, fault) => {
  const result = await run({
    duration: undefined,
    blocks: 1000,
    load: { rate: 0 },
    faults: [{ at: '1s', ...fault }],
  });
  expect(result.liveness).toBe('ok');
  expect(result.stall.explanation).toMatch(/weigh 2, and a quorum is 3/);
});

test('agreement: a decision that never left its node, and that a crash erased, is no fork', async () => {
  const faults = [333, 733, 1133].map((ms) => ({ at: `${ms}ms`, until: `${ms + 50}ms`, crash: [0] }));
  const result = await run({ nodes: 1, disk: { sync: '100ms' }, faults }, { untilLive: true });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok' });
});
