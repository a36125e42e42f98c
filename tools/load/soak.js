/** Load, pruning and random kills, pauses and partitions: memory and disk must level off, and no write be lost. */
import { hash } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseDuration } from '@consensus-engines/formats/internal';
import { runScenario } from '@consensus-engines/testnet';
import { keyValueTransactions, readNode } from '@consensus-engines/testnet/internal';
import { count, enginesIn, runTool, size, time, TX_BYTES, withNetwork } from './shared.js';

const NODES = [0, 1, 2, 3];
/** A restart would hide a leak, so this node is paused and cut off like the others, but never killed. */
const SURVIVOR = 0;
const BURST = { transactions: 200, gapMs: 200 };
const PRUNING = { retainBlocks: 200, checkpointInterval: 200 };
const CALM_MS = [4000, 12_000];
const FAULT_MS = [500, 8000];
/** Now and then one node is away until the others have pruned the blocks that it needs. */
const LONG_ABSENCE = { ms: 60_000, everyFaults: 15 };
const FINAL_CALM_MS = 10_000;
const SAMPLE_GAP_MS = 3000;
/** From the middle third of the run to the last. Steady growth from nothing would give 1.5. */
const MAX_GROWTH = 1.15;
const MAX_PAUSE_MS = 60_000;

await runTool(
  { engines: 'simplex', payload: 'inline', duration: '15m', seed: '1' },
  async (flags, checks) => {
    const durationMs = parseDuration(flags.duration);
    const faults = randomFaults(flags.seed, durationMs);
    for (const { name, reference } of await enginesIn(flags.engines)) {
      const settings = {
        engine: reference,
        payload: flags.payload,
        duration: flags.duration,
        faults,
        ...PRUNING,
      };
      const check = (...row) => checks.add(name, ...row);
      await checks.attempt(name, () => withNetwork(settings, (parts) => soak(parts, check)));
    }
  },
);

function randomFaults(seed, durationMs) {
  let draws = 0;
  const between = (low, high) =>
    low + (hash('sha256', `${seed} ${draws++}`, 'buffer').readUInt32BE() % (high - low + 1));
  const someOf = (nodes, most) => {
    const left = [...nodes];
    return Array.from({ length: between(1, most) }, () => left.splice(between(0, left.length - 1), 1)[0]);
  };
  const mortal = NODES.filter((id) => id !== SURVIVOR);
  const kinds = [
    () => ({ crash: someOf(mortal, 3) }),
    () => ({ pause: someOf(NODES, 2) }),
    (side = someOf(NODES, 2)) => ({ partition: [side, NODES.filter((id) => !side.includes(id))] }),
  ];
  const faults = [];
  for (let untilMs = 0; ;) {
    const isLong = (faults.length + 1) % LONG_ABSENCE.everyFaults === 0;
    const atMs = untilMs + between(...CALM_MS);
    untilMs = atMs + (isLong ? LONG_ABSENCE.ms : between(...FAULT_MS));
    if (untilMs > durationMs - FINAL_CALM_MS) return faults;
    const fault = isLong ? { crash: someOf(mortal, 1) } : kinds[between(0, kinds.length - 1)]();
    faults.push({ at: `${atMs}ms`, until: `${untilMs}ms`, ...fault });
  }
}

async function soak({ testnet, scenario }, check) {
  const deaths = [];
  testnet.on('death', (id) => deaths.push(id));
  testnet.on('warning', (id, message) => console.error(`Node ${id}: ${message}`));
  const onFault = (label, atMs) =>
    console.error(`${time(atMs)}, height ${testnet.meter.heightOf(SURVIVOR)}: ${label}`);
  const endMs = performance.now() + scenario.durationMs;
  const [{ result }, writes, samples] = await Promise.all([
    runScenario(testnet, scenario, { onFault }),
    write(testnet, endMs),
    sample(testnet, endMs),
  ]);
  for (const problem of [
    result.error,
    result.stall?.explanation,
    ...(result.violations ?? []).map(({ message }) => message),
  ])
    if (problem) console.error(problem);

  const isSound = result.safety === 'ok' && result.liveness === 'ok' && result.error === undefined;
  check(
    `Chain after ${scenario.faults.length} faults`,
    `${count(result.blocks)} blocks, ${count(result.transactions)} transactions`,
    'one, and live',
    isSound,
  );
  check('Nodes that stopped unasked', count(deaths.length), 'none', deaths.length === 0);
  check('Evidence against a node', count(result.evidence.length), 'none', result.evidence.length === 0);
  const times = [endMs - scenario.durationMs, ...writes.map(({ atMs }) => atMs), endMs];
  const pauseMs = times.reduce(
    (longest, atMs, index) => Math.max(longest, atMs - (times[index - 1] ?? atMs)),
    0,
  );
  check('Longest time without a write', time(pauseMs), `under ${time(MAX_PAUSE_MS)}`, pauseMs < MAX_PAUSE_MS);
  for (const [what, key] of [
    ['Memory', 'memoryBytes'],
    ['Disk', 'diskBytes'],
  ]) {
    for (const id of NODES) {
      const [first, middle, last] = levelByThirds(samples[id].map((taken) => taken[key]));
      check(
        `${what} of node ${id}, by thirds`,
        [first, middle, last].map(size).join(', '),
        `last at most ${MAX_GROWTH} times middle`,
        last <= MAX_GROWTH * middle,
      );
    }
  }

  // The nodes have stopped, so what they answer now comes from their disks.
  await testnet.start();
  const lost = await Promise.all(testnet.network.nodes.map((node) => countLost(node, writes)));
  const isKept = writes.length > 0 && lost.every((amount) => amount === 0);
  check('Acknowledged writes lost', `${Math.max(...lost)} of ${count(writes.length)}`, 'none', isKept);
}

/** Bursts of ordinary load, each with one write to a key of its own. Gives the writes that were acknowledged. */
async function write(testnet, endMs) {
  const transaction = keyValueTransactions();
  const acknowledged = [];
  for (let burst = 0; performance.now() < endMs; burst++) {
    const running = testnet.network.nodes.filter(({ id }) => testnet.stateOf(id) === 'running');
    const client = running[burst % running.length]?.client;
    const load = Array.from({ length: BURST.transactions }, (_, index) =>
      transaction(burst * BURST.transactions + index, TX_BYTES),
    );
    const [key, value] = [`acknowledged/${burst}`, String(burst)];
    // Under faults many requests fail, and nothing is promised of those.
    void Promise.allSettled([
      client?.submit(load),
      client?.commit(Buffer.from(`${key}=${value}`)).then(({ code }) => {
        if (code === 0) acknowledged.push({ key, value, atMs: performance.now() });
      }),
    ]);
    await sleep(BURST.gapMs);
  }
  return acknowledged;
}

async function sample(testnet, endMs) {
  const samples = NODES.map(() => []);
  for (; performance.now() < endMs; await sleep(SAMPLE_GAP_MS)) {
    for (const node of testnet.network.nodes.filter(({ id }) => testnet.stateOf(id) === 'running')) {
      // A node may be killed, or prune a folder, in the middle of this.
      readNode(node)
        .then(({ memoryBytes }) =>
          samples[node.id].push({ memoryBytes, diskBytes: bytesIn(join(node.home, 'data')) }),
        )
        .catch(() => {});
    }
  }
  return samples;
}

function bytesIn(folder) {
  return readdirSync(folder, { recursive: true }).reduce(
    (sum, name) => sum + statSync(join(folder, name)).size,
    0,
  );
}

/** The 90th percentile, since restarts and pruning make dips that say nothing about growth. */
function levelByThirds(values) {
  return [0, 1, 2].map((third) => {
    const part = values.slice((third * values.length) / 3, ((third + 1) * values.length) / 3);
    return part.sort((a, b) => a - b)[Math.floor(0.9 * part.length)];
  });
}

async function countLost({ client }, writes) {
  // One more commit through this node shows that it has caught up.
  await client.commit(Buffer.from(`restarted=${client.url}`));
  let lost = 0;
  for (const { key, value } of writes) {
    const { response } = await client.call('abci_query', { data: Buffer.from(key).toString('hex') });
    if (atob(response.value ?? '') !== value) lost += 1;
  }
  return lost;
}
