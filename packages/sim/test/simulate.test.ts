import { execFileSync } from 'node:child_process';
import { createKvStore } from '@consensus-engines/kvstore';
import { parseScenario } from '@consensus-engines/formats';
import { runResultSchema } from '@consensus-engines/formats/internal';
import { simulate } from '@consensus-engines/sim';
import { expect, test } from 'vitest';
import { on, run, runWell, SIMPLEX } from './helpers.js';

const TEXTBOOK = { duration: undefined, blocks: 10, network: { delay: '50ms' }, load: undefined };

test('a delay alone gives the textbook figures', async () => {
  const result = await runWell({ ...TEXTBOOK, blocks: 200 });
  expect(result).toMatchObject({
    blocks: 200,
    insecure: true,
    finalityMs: { p50: 150, p99: 150 },
    blockIntervalMs: { p50: 100 },
  });
  expect(result.heights).toEqual([200, 200, 200, 200]);
  expect(runResultSchema.parse(result)).toEqual(result);
});

test('the settings of a result give the same trace in another process', async () => {
  const result = await runWell({
    network: { preset: 'wan', loss: 0.05, bandwidth: '10Mbit' },
    processing: true,
    faults: [{ at: '500ms', until: '1s', crash: ['leader'] }],
  });
  const program = `
    import { simplex } from '@consensus-engines/engine-simplex';
    import { parseScenario } from '@consensus-engines/formats';
    import { simulate } from '@consensus-engines/sim';
    process.stdout.write((await simulate(parseScenario(process.argv[1]), { engines: [simplex] })).traceHash);`;
  const output = execFileSync(
    process.execPath,
    ['--input-type=module', '-e', program, JSON.stringify(result.settings)],
    { cwd: import.meta.dirname },
  );
  expect(output.toString()).toBe(result.traceHash);
});

test('the application and the disk add their time to each block', async () => {
  const interval = async (file) => (await runWell({ ...TEXTBOOK, ...file })).blockIntervalMs.p50;
  expect(await interval({ app: { build: '20ms', verify: '10ms' } })).toBe(130);
  expect(await interval({ disk: { sync: '5ms' } })).toBeGreaterThanOrEqual(110);
});

test('the processing model charges more for a slower scheme', async () => {
  const finality = async (scheme) =>
    (await runWell({ ...TEXTBOOK, blocks: 3, scheme, processing: true })).finalityMs.p50;
  const [fast, slow] = [await finality('ed25519'), await finality('bls12-381')];
  expect(fast).toBeGreaterThan(150);
  expect(slow).toBeGreaterThan(fast + 2);
});

test('no node sends faster than its uplink allows', async () => {
  const file = { duration: '1s', load: { rate: 100, size: 2000 }, maxBlockBytes: '16KiB' };
  const limited = await runWell({ ...file, network: { delay: '5ms', bandwidth: '1Mbit' } });
  // A proposal goes to three nodes, so four uplinks carry at most this many transactions.
  expect(limited.txPerSecond).toBeLessThan((4 * 125_000) / 3 / 2000);
  expect((await runWell({ ...file, network: { delay: '5ms' } })).txPerSecond).toBeGreaterThan(90);
});

test('virtual time stands still for an application that returns real promises', async () => {
  const app = (node) => {
    const store = createKvStore();
    const later = (value) =>
      new Promise((resolve) => (node.id % 2 ? setImmediate(resolve, value) : resolve(value)));
    return {
      ...store,
      finalizeBlock: (block) => later(store.finalizeBlock(block)),
      processProposal: () => later('valid'),
    };
  };
  const [first, second] = [await runWell(TEXTBOOK, { app }), await runWell(TEXTBOOK, { app })];
  expect(first.finalityMs.p50).toBe(150);
  expect(second.traceHash).toBe(first.traceHash);
});

test('a paused node handles nothing until it resumes, and loses nothing', async () => {
  const times = [];
  const hooks = (node) => ({ receive: () => times.push(node.nowMs) > 0 });
  await runWell({ faults: [{ at: '500ms', until: '1s', pause: [2] }] }, on(2, hooks));
  expect(times.filter((ms) => ms > 500 && ms < 1000)).toEqual([]);
  expect(times.filter((ms) => ms === 1000).length).toBeGreaterThan(0);
});

test('a crashed leader shows in the recovery time, the timeline and the diagrams', async () => {
  const result = await runWell(
    { duration: '5s', faults: [{ at: '1s', crash: ['leader'] }] },
    { sequences: true },
  );
  expect(result.recoveryMs).toBeGreaterThan(900);
  expect(result.recoveryMs).toBeLessThan(1300);
  expect(result.timeline.faults).toEqual([{ atMs: 1000, label: expect.stringMatching(/^crash \d$/) }]);
  expect(result.timeline.commits.at(-1)).toMatchObject({
    height: result.blocks,
    transactions: result.transactions,
  });
  const { goodRound, leaderChange } = result.sequences;
  expect(goodRound.arrows[0]).toMatchObject({
    kind: 'proposal',
    rule: 'propose',
    receivedMs: expect.any(Number),
  });
  expect(leaderChange.arrows[0]).toMatchObject({ kind: 'empty-vote', rule: 'give-up' });
});

test('crashes tear writes, and the nodes recover', async () => {
  const faults = [1, 2, 3, 4, 5, 6].map((step) => ({
    at: `${step * 311}ms`,
    until: `${step * 311 + 20}ms`,
    crash: [0, 1, 2, 3],
  }));
  const result = await runWell({ disk: { sync: '30ms' }, faults }, { untilLive: true });
  expect(result.rarePaths['torn-write']).toBeGreaterThan(0);
});

test.each([
  [{ engine: 'simplx' }, /Did you mean "simplex"/],
  [{ scheme: 'ed2551' }, /Did you mean "ed25519"/],
  [{ options: { colour: 1 } }, /colour/],
  [{ faults: [{ at: '1s', switch: 'raft' }] }, /Unknown engine "raft"/],
  [{ faults: [{ at: '1s', drop: { kind: 'votes' } }] }, /Did you mean "vote"/],
  [{ load: { size: '2MiB' } }, /Lower load.size/],
])('refuses %j before it runs', async (file, message) => {
  await expect(run(file)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});

test('a node that is a quorum by itself still lets time pass', async () => {
  const result = await simulate(parseScenario({ nodes: 1, duration: '1s', network: { delay: '50ms' } }), {
    engines: [SIMPLEX],
  });
  expect(result).toMatchObject({ safety: 'ok', liveness: 'ok', virtualMs: 1000 });
});
