/** The project's performance targets, for each engine, at 4 nodes with default settings. */
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '@consensus-engines/formats';
import { parseDuration } from '@consensus-engines/formats/internal';
import { measureBaseline, medianBy, readNode, runBenchmark } from '@consensus-engines/testnet/internal';
import { count, enginesIn, MIB, runTool, size, time, TX_BYTES, withNetwork } from './shared.js';

const TARGETS = {
  throughput: 0.25,
  bestThroughput: 0.35,
  idleLatency: { usual: 6, hotstuff: 12 },
  idleMemoryBytes: 150 * MIB,
  peakMemoryBytes: 600 * MIB,
  lateThroughput: 0.8,
  catchUp: 2,
};
const NODES = 4;
const AGE_FACTOR = 10;
const BASELINE_SECONDS = 5;
const IDLE_MS = 2000;
/** Until V8 has compiled the hot paths a young chain is slow, which would excuse a slow old one. */
const WARM_UP_MS = 8000;
const POLL_MS = 100;
const FIRST_BLOCK_MS = 30_000;

await runTool(
  { engines: undefined, payload: 'inline', duration: '4s', baseline: undefined },
  async (flags, checks) => {
    const windowMs = parseDuration(flags.duration);
    if (flags.baseline !== undefined && !existsSync(flags.baseline))
      throw new InputError('BAD_VALUE', `--baseline: there is no script at ${flags.baseline}.`);
    const [baselines, measured] = [[], new Map()];
    for (const { name, reference } of await enginesIn(flags.engines)) {
      baselines.push(await runBaseline(flags.baseline));
      await checks.attempt(name, async () => {
        const settings = { engine: reference, payload: flags.payload };
        measured.set(name, await withNetwork(settings, (parts) => measure(parts, windowMs)));
      });
    }

    const median = (key) => medianBy(baselines, (baseline) => baseline[key])[key];
    const baseline = { txPerSecond: median('txPerSecond'), idleLatencyMs: median('idleLatencyMs') };
    console.log(
      `Baseline: ${count(baseline.txPerSecond)} tx/s and ${baseline.idleLatencyMs} ms when idle, the medians of ` +
        `${baselines.map((each) => `${count(each.txPerSecond)} and ${each.idleLatencyMs}`).join('; ')}\n`,
    );
    for (const [name, figures] of measured) judge(name, figures, baseline, checks);
    const best =
      Math.max(0, ...[...measured.values()].map(({ sustained }) => sustained)) / baseline.txPerSecond;
    checks.add(
      'the best',
      'Throughput',
      `${best.toFixed(2)} of baseline`,
      `${TARGETS.bestThroughput} or more`,
      best >= TARGETS.bestThroughput,
    );
  },
);

/** Another script must take these flags, and print `txPerSecond` and `idleLatencyMs` as JSON. */
function runBaseline(script) {
  if (script === undefined)
    return measureBaseline({ nodes: NODES, sizeBytes: TX_BYTES, durationMs: 1000 * BASELINE_SECONDS });
  const args = [script, '--nodes', NODES, '--size', TX_BYTES, '--seconds', BASELINE_SECONDS];
  return JSON.parse(execFileSync(process.execPath, args.map(String), { encoding: 'utf8' }));
}

async function measure({ testnet, target, session }, windowMs) {
  await sleep(IDLE_MS);
  const idleMemoryBytes = Math.max(...(await session.read()).map(({ memoryBytes }) => memoryBytes));

  const early = await session.saturate(windowMs, WARM_UP_MS);
  const [young] = await session.read();
  // The chain's size as that window began.
  const age = { height: young.height - early.blocks, transactions: young.transactions - early.transactions };
  const result = await runBenchmark(target, { load: 'search', windowMs, warmUpMs: 0, sizeBytes: TX_BYTES });
  const problem =
    result.violations?.[0].message ?? result.error ?? result.stall?.explanation ?? result.collapse;
  if (problem !== undefined) throw new Error(problem);
  // Light loads make many small blocks, so the transactions must have grown tenfold too.
  const isOld = (now) => Object.keys(age).every((key) => now[key] >= AGE_FACTOR * age[key]);
  while (!isOld((await session.read())[0])) await session.saturate(windowMs);
  const late = await session.saturate(windowMs, windowMs / 2);

  const catchUp = await catchUpRate(testnet, 1.5 * windowMs);
  return {
    sustained: result.txPerSecond,
    peak: Math.max(result.txPerSecond, early.txPerSecond, late.txPerSecond),
    early: early.txPerSecond,
    late: late.txPerSecond,
    idleMs: result.idleLatencyMs.p50,
    idleMemoryBytes,
    peakMemoryBytes: Math.max(...session.peakMemoryBytes.values()),
    catchUp,
  };
}

/** Transactions a second that a node without any data fetches, checks, executes and stores. */
async function catchUpRate(testnet, forMs) {
  const node = testnet.network.nodes.at(-1);
  const { transactions: all } = await readNode(node);
  await testnet.kill(node.id);
  rmSync(join(node.home, 'data'), { recursive: true });
  await testnet.restart(node.id);
  const readUntil = async (isEnough, withinMs) => {
    const endMs = performance.now() + withinMs;
    for (;;) {
      const reading = await sleep(POLL_MS).then(() => readNode(node));
      if (isEnough(reading) || performance.now() > endMs) return reading;
    }
  };
  // The time that it takes to reach its peers is no part of the rate.
  const first = await readUntil(({ height }) => height > 0, FIRST_BLOCK_MS);
  const last = await readUntil(({ transactions }) => transactions >= all, forMs);
  return (1000 * (last.transactions - first.transactions)) / (last.atMs - first.atMs);
}

function judge(name, figures, baseline, checks) {
  const { sustained, peak, early, late, idleMs, catchUp } = figures;
  const atLeast = (what, rate, base, baseName, target) =>
    checks.add(
      name,
      what,
      `${count(rate)} tx/s, ${(rate / base).toFixed(2)} times ${baseName}`,
      `${target} or more`,
      rate >= target * base,
    );
  const under = (what, key) =>
    checks.add(name, what, size(figures[key]), `under ${size(TARGETS[key])}`, figures[key] < TARGETS[key]);
  const slowness = idleMs / baseline.idleLatencyMs;
  const allowed = TARGETS.idleLatency[name.split(':')[0]] ?? TARGETS.idleLatency.usual;

  atLeast('Throughput', sustained, baseline.txPerSecond, 'baseline', TARGETS.throughput);
  checks.add(
    name,
    'Idle commit',
    `${time(idleMs)}, ${slowness.toFixed(1)} times baseline`,
    `${allowed} or less`,
    slowness <= allowed,
  );
  under('Idle memory', 'idleMemoryBytes');
  under('Peak memory', 'peakMemoryBytes');
  atLeast('After ten times the blocks', late, early, count(early), TARGETS.lateThroughput);
  atLeast('Catch-up', catchUp, peak, count(peak), TARGETS.catchUp);
}
