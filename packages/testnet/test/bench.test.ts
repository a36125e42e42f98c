import { setTimeout as sleep } from 'node:timers/promises';
import { Payload } from '@consensus-engines/core';
import type { RunResult } from '@consensus-engines/formats';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { combineRepeats } from '../src/bench/repeats.js';
import { nextRate, type Trial } from '../src/bench/search.js';
import { BenchSession, type Step } from '../src/bench/session.js';
import { explainShortfall, explainStandstill, isSustained } from '../src/bench/verdict.js';
import { MIN_TRANSACTION_BYTES, type Workload, workloadOf } from '../src/bench/workload.js';
import { sleepUntil } from '../src/time.js';
import { fakeNode } from './fake-node.js';

const textsOf = (body: Uint8Array) =>
  Array.from(Payload.parse(body), (bytes) => Buffer.from(bytes).toString());
const take = (workload: Workload, count: number) => workload.withBody(count, async (body) => textsOf(body));

describe('the workload', () => {
  test.each([MIN_TRANSACTION_BYTES, 256])('never repeats over 100,000 keys, at %i bytes', async (size) => {
    const workload = workloadOf(size);
    const texts: string[] = [];
    while (texts.length < 110_000) texts.push(...(await take(workload, 1 + ((texts.length * 31) % 4000))));
    expect(new Set(texts).size).toBe(texts.length);
    expect(new Set(texts.map((text) => text.split('=')[0])).size).toBe(100_000);
    expect(new Set(texts.map(({ length }) => length))).toEqual(new Set([size]));
    expect(await take(workloadOf(size), 1)).not.toEqual([texts[0]]);
  });

  test('leaves a body alone while it is being sent', async () => {
    const workload = workloadOf(64);
    await take(workload, 3);
    await workload.withBody(3, async (body) => {
      const before = textsOf(body);
      await take(workload, 3);
      expect(textsOf(body)).toEqual(before);
    });
  });

  test("numbers an application's own transactions without gaps", async () => {
    const workload = workloadOf(7, (sequence, size) => Buffer.from(`${sequence}/${size}`));
    expect([...(await take(workload, 2)), ...(await take(workload, 1))]).toEqual(['0/7', '1/7', '2/7']);
  });
});

describe('the search', () => {
  function search(estimate: number, capacity: number) {
    const trials: Trial[] = [];
    for (let rate; (rate = nextRate(estimate, trials)) !== null;)
      trials.push({ rate, txPerSecond: Math.min(rate, capacity), sustained: rate <= capacity });
    return { trials, found: Math.max(0, ...trials.map(({ rate, sustained }) => (sustained ? rate : 0))) };
  }

  test.each([0.95, 1, 1.05])('brackets the highest rate in two trials, from %f of the truth', (share) => {
    const { trials, found } = search(share * 50_000, 50_000);
    expect(found).toBeGreaterThan(50_000 / 1.09);
    expect(trials.length).toBe(2);
  });

  test.each([0.2, 0.3, 0.5, 0.85, 1.2, 2, 5])('comes as close from %f of the truth', (share) => {
    expect(search(share * 50_000, 50_000).found).toBeGreaterThan(50_000 / 1.09);
  });

  test('ends when nothing is sustained, or everything is', () => {
    expect(search(1000, 0).found).toBe(0);
    expect(search(1000, Infinity).trials.length).toBeLessThanOrEqual(10);
  });
});

describe('a rate', () => {
  const step = (transactions: number, fates = {}) =>
    ({
      windowMs: 4000,
      blocks: 100,
      transactions,
      fates: { accepted: 4000, refused: 0, rejected: 0, unanswered: 0, unsent: 0, ...fates },
    }) as Step;

  test('is sustained only if the chain kept up, and took everything', () => {
    expect(isSustained(1000, step(3900))).toBe(true);
    expect(isSustained(1000, step(3800))).toBe(false);
    for (const fate of ['refused', 'rejected', 'unanswered', 'unsent'])
      expect(isSustained(1000, step(4000, { [fate]: 1 })), fate).toBe(false);
  });

  test('is not sustained by a chain that made one block of half the load', () => {
    expect(isSustained(1000, { ...step(2000), blocks: 1 })).toBe(false);
  });
});

describe('repeats', () => {
  const repeat = (txPerSecond: number, rest = {}) => ({
    result: { safety: 'ok', liveness: 'ok', txPerSecond, blocks: txPerSecond, ...rest } as RunResult,
    baseline: { txPerSecond: 1000, idleLatencyMs: 2 },
  });

  test('give the median run, the spread and the ratios', () => {
    const idle = (p50: number) => ({ idleLatencyMs: { p50, p99: p50 } });
    expect(combineRepeats([repeat(400, idle(9)), repeat(100, idle(5)), repeat(300, idle(20))])).toMatchObject(
      {
        txPerSecond: 300,
        blocks: 300,
        repeats: { txPerSecond: { median: 300, min: 100, max: 400, values: [400, 100, 300] } },
        baseline: { txPerSecond: 1000, ratio: 0.3, latencyMs: 2, latencyRatio: 4.5 },
      },
    );
  });

  test.each([{ safety: 'violated' }, { liveness: 'stalled' }, { error: 'died' }, { collapse: 'full' }])(
    'do not hide %o',
    (problem) => expect(combineRepeats([repeat(2), repeat(1, problem), repeat(3)])).toMatchObject(problem),
  );
});

test('many sleepers on one signal raise no warning', async () => {
  const warn = vi.spyOn(process, 'emitWarning');
  onTestFinished(() => warn.mockRestore());
  const ending = new AbortController();
  const sleepers = Array.from({ length: 16 }, () => sleepUntil(Infinity, ending.signal));
  ending.abort();
  await Promise.all(sleepers);
  expect(warn).not.toHaveBeenCalled();
});

describe('a session', () => {
  async function sessionWith(settings: object) {
    const { node, target } = await fakeNode();
    const session = new BenchSession(target, { sizeBytes: 64 });
    await session.idleLatency(1);
    return { node: Object.assign(node, settings), session };
  }

  test('counts what was committed, not what was accepted, and explains the rest', async () => {
    const { node, session } = await sessionWith({ perBlock: 10, poolLimit: 200 });
    const before = node.committed;
    const step = await session.offer(5000, 300);
    expect(step.transactions).toBeLessThanOrEqual(10 * step.blocks);
    expect(node.committed - before).toBe(step.fates.accepted);
    expect(isSustained(5000, step)).toBe(false);
    expect(explainShortfall(5000, step, undefined)).toMatch(
      /^Of 5,000 tx\/s offered.*full pools refused [1-9]/,
    );
  });

  test('explains a window in which a saturated chain committed nothing', async () => {
    const { node, session } = await sessionWith({ perBlock: 0, poolLimit: 100 });
    const measuring = session.saturate(100);
    // The third reading ends the window.
    await vi.waitUntil(() => node.readings >= 3, { timeout: 30_000 });
    node.perBlock = Infinity;
    const step = await measuring;
    expect(step.transactions).toBe(0);
    expect(explainStandstill(step, undefined)).toMatch(
      /^Nothing was committed in .*full pools refused [1-9]/,
    );
  });

  test("does not count other clients' transactions", async () => {
    const { session } = await sessionWith({ foreign: 1000 });
    const { transactions, fates } = await session.offer(100, 300);
    expect(transactions).toBeGreaterThan(0);
    expect(transactions).toBeLessThanOrEqual(fates.accepted);
  });

  test('counts latency from when a transaction was due, even if the generator itself was held up', async () => {
    const { session } = await sessionWith({});
    const measuring = session.offer(40, 1200);
    await sleep(800);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
    const { latency } = await measuring;
    expect(latency.distribution()?.find(({ quantile }) => quantile === 0.75)?.ms).toBeGreaterThan(100);
  });

  test('fails if an accepted transaction never commits', async () => {
    const { session } = await sessionWith({ loses: true });
    const [realTime, startNs] = [process.hrtime.bigint, process.hrtime.bigint()];
    const clock = vi
      .spyOn(process.hrtime, 'bigint')
      .mockImplementation(() => 20n * realTime() - 19n * startNs);
    onTestFinished(() => clock.mockRestore());
    await expect(session.offer(500, 100)).rejects.toThrow(
      /^Of \d+ accepted transactions the nodes committed/,
    );
  });
});
