/** Load, pruning and random kills, pauses and partitions: memory and disk must level off, and no write be lost. */
import { hash } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseDuration } from '@consensus-engines/formats/internal';
import { diagnose, runScenario } from '@consensus-engines/testnet';
import { keyValueTransactions, readNode } from '@consensus-engines/testnet/internal';
import { describeProblems, hasFailed } from '../../apps/cli/dist/output/result.js';
import { count, enginesIn, runTool, size, time, TX_BYTES, withNetwork } from './shared.js';

const NODES = [0, 1, 2, 3];
/** A restart would hide a leak, so this node is paused and cut off like the others, but never killed. */
const SURVIVOR = 0;
const BURST = { transactions: 200, gapMs: 200 };
const PRUNING = { retainBlocks: 200, checkpointInterval: 200 };
const CALM_MS = [0, 10_000];
const FAULT_MS = [500, 8000];
/** Now and then one node stays away until the others have pruned the blocks that it needs. */
const LONG_ABSENCE_EVERY = 12;
const MAX_RECOVERY_MS = 60_000;
const POLL_MS = 250;
const SAMPLE_GAP_MS = 3000;
/** From the middle third of the run to the last. Steady growth from nothing would give 1.5. */
const MAX_GROWTH = 1.15;

await runTool(
  { engines: 'simplex', payload: 'inline', duration: '15m', seed: '1' },
  async (flags, checks) => {
    const durationMs = parseDuration(flags.duration);
    for (const { name, reference } of await enginesIn(flags.engines)) {
      const settings = { engine: reference, payload: flags.payload, ...PRUNING };
      const check = (...row) => checks.add(name, ...row);
      await checks.attempt(name, () =>
        withNetwork(settings, (parts) => soak(parts, durationMs, flags.seed, check)),
      );
    }
  },
);

async function soak({ testnet, scenario }, durationMs, seed, check) {
  const deaths = [];
  testnet.on('death', (id) => deaths.push(id));
  testnet.on('warning', (id, message) => console.error(`Node ${id}: ${message}`));
  const ending = new AbortController();
  const { signal } = ending;
  const [recoveriesMs, { result }, writes, samples] = await Promise.all([
    playFaults(testnet, seed, durationMs).finally(() => ending.abort()),
    runScenario(testnet, scenario, { signal }),
    write(testnet, signal),
    sample(testnet, signal),
  ]);
  for (const problem of describeProblems(result)) console.error(problem);

  const chain = `${count(result.blocks)} blocks, ${count(result.transactions)} transactions`;
  check('Chain', chain, 'one, and live', !hasFailed(result));
  check('Nodes that stopped unasked', count(deaths.length), 'none', deaths.length === 0);
  check('Evidence against a node', count(result.evidence.length), 'none', result.evidence.length === 0);
  const slowestMs = Math.max(...recoveriesMs);
  check(
    `Slowest of ${recoveriesMs.length} recoveries`,
    time(slowestMs),
    `under ${time(MAX_RECOVERY_MS)}`,
    slowestMs < MAX_RECOVERY_MS,
  );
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

/** Gives the time from each fault's end until all nodes had a new block. The next fault waits for that. */
async function playFaults(testnet, seed, durationMs) {
  const { network, meter } = testnet;
  const startMs = performance.now();
  const isOver = () => performance.now() - startMs >= durationMs;
  const { between, someOf } = chance(seed);
  const mortal = NODES.filter((id) => id !== SURVIVOR);
  const awhile = () => sleep(between(...FAULT_MS));
  const untilPruned = async () => {
    const height = meter.heightOf(SURVIVOR);
    const isPruned = ({ sync_info }) => Number(sync_info.earliest_block_height) > height + 1;
    const { client } = network.nodes[SURVIVOR];
    while (!isOver() && !(await client.call('status').then(isPruned, () => false))) await sleep(POLL_MS);
  };
  const crash = (ids, wait) => ({
    label: `kill ${ids}`,
    begin: () => Promise.all(ids.map((id) => testnet.kill(id))).then(wait),
    end: () => Promise.all(ids.map((id) => testnet.restart(id))),
  });
  const pause = (ids) => ({
    label: `pause ${ids}`,
    begin: () => (ids.forEach((id) => testnet.pause(id)), awhile()),
    end: () => ids.forEach((id) => testnet.resume(id)),
  });
  const cutOff = (ids) => ({
    label: `cut off ${ids}`,
    begin: () => (testnet.partition([ids]), awhile()),
    end: () => testnet.heal(),
  });
  const kinds = [
    () => crash(someOf(mortal, 3), awhile),
    () => pause(someOf(NODES, 2)),
    () => cutOff(someOf(NODES, 2)),
  ];

  const recoveriesMs = [];
  do {
    await sleep(between(...CALM_MS));
    const isLong = (recoveriesMs.length + 1) % LONG_ABSENCE_EVERY === 0;
    const { label, begin, end } = isLong
      ? crash(someOf(mortal, 1), untilPruned)
      : kinds[between(0, kinds.length - 1)]();
    await begin();
    const [endedMs, height] = [performance.now(), Math.max(...NODES.map((id) => meter.heightOf(id)))];
    await end();
    const hasRecovered = () => NODES.every((id) => meter.heightOf(id) > height);
    while (!hasRecovered() && performance.now() - endedMs < MAX_RECOVERY_MS) await sleep(POLL_MS);
    recoveriesMs.push(performance.now() - endedMs);
    const outcome = `${hasRecovered() ? 'recovered' : 'not recovered'} in ${time(recoveriesMs.at(-1))}`;
    console.error(
      `${time(endedMs - startMs)}, height ${height}: ${label}${isLong ? ' past the pruning' : ''}, ${outcome}`,
    );
    if (!hasRecovered()) console.error(diagnose(network, await testnet.survey()).lines.join('\n'));
  } while (!isOver());
  return recoveriesMs;
}

function chance(seed) {
  let draws = 0;
  const between = (low, high) =>
    low + (hash('sha256', `${seed} ${draws++}`, 'buffer').readUInt32BE() % (high - low + 1));
  const someOf = (items, most) => {
    const left = [...items];
    return Array.from({ length: between(1, most) }, () => left.splice(between(0, left.length - 1), 1)[0]);
  };
  return { between, someOf };
}

/** Bursts of ordinary load, each with one write to a key of its own. Gives the writes that were acknowledged. */
async function write(testnet, signal) {
  const transaction = keyValueTransactions();
  const acknowledged = [];
  for (let burst = 0; !signal.aborted; burst++) {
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
        if (code === 0) acknowledged.push({ key, value });
      }),
    ]);
    await sleep(BURST.gapMs);
  }
  return acknowledged;
}

async function sample(testnet, signal) {
  const samples = NODES.map(() => []);
  for (; !signal.aborted; await sleep(SAMPLE_GAP_MS)) {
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
    const { response } = await client.call(
      'abci_query',
      { data: Buffer.from(key).toString('hex') },
      MAX_RECOVERY_MS,
    );
    if (atob(response.value ?? '') !== value) lost += 1;
  }
  return lost;
}
