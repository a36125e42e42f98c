#!/usr/bin/env node
/**
 * Measures the simulator's speed and memory. Each case runs in a process of its own, and is
 * timed in CPU time. Build first: npm run build && node tools/bench-sim.js [speed] [scale] [memory] [costs]
 */
import { execFileSync } from 'node:child_process';
import { closeSync, fdatasyncSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { schemeNamed, schemeNames, sha256Hex } from '@consensus-engines/crypto';
import { simplex } from '@consensus-engines/engine-simplex';
import { parseScenario } from '@consensus-engines/formats';
import { encodeStoredBlock } from '@consensus-engines/replica';
import { simulate } from '@consensus-engines/sim';

const MIB = 2 ** 20;

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function run(file, options = {}) {
  const startMs = cpuMs();
  const result = await simulate(parseScenario({ network: { delay: '50ms' }, ...file }), {
    engines: [simplex],
    ...options,
  });
  if (result.safety !== 'ok' || result.liveness !== 'ok')
    throw new Error(`The run failed: ${JSON.stringify(result)}`);
  return { virtualMs: result.virtualMs, usedMs: cpuMs() - startMs };
}

function liveMiB() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / MIB;
}

function microsecondsOf(work, count, now = cpuMs) {
  for (let done = 0; done < count; done++) work();
  const startMs = now();
  for (let done = 0; done < count; done++) work();
  return (((now() - startMs) * 1000) / count).toFixed(0);
}

const CASES = {
  async speed() {
    const loads = { '200 tx/s': {}, 'one transaction a block': { load: { rate: 0, backlog: true } } };
    const ratio = ({ virtualMs, usedMs }) => `${(virtualMs / usedMs).toFixed(0)} times real time`;
    console.log(`4 nodes, 200 tx/s, 2,000 blocks, compiling included: ${ratio(await run({ blocks: 2000 }))}`);
    for (const [name, file] of Object.entries(loads)) {
      await run({ ...file, blocks: 2000 });
      console.log(
        `4 nodes, ${name}, 2,000 blocks, once compiled: ${ratio(await run({ ...file, blocks: 2000 }))}`,
      );
    }
  },

  async scale() {
    const { usedMs } = await run({ nodes: 256, blocks: 10 });
    const peakMiB = process.resourceUsage().maxRSS / 1024;
    console.log(`256 nodes, 10 blocks: ${(usedMs / 1000).toFixed(1)} s, ${peakMiB.toFixed(0)} MiB at peak`);
  },

  /** The window is small, so that it is full in both runs. */
  async memory() {
    const sizes = [];
    for (const blocks of [500, 5000]) {
      let cluster;
      await run({ blocks, duplicateWindow: 2000 }, { setup: (made) => (cluster = made) });
      const heldMiB = liveMiB();
      let chainBytes = 0;
      for (let height = 1; height <= blocks; height++) {
        for (const node of cluster.nodes)
          chainBytes += Buffer.concat(encodeStoredBlock(node.disk.blockAt(height))).length;
      }
      sizes.push({ heldMiB, chainMiB: chainBytes / MIB });
    }
    const growth = (key) => (sizes[1][key] - sizes[0][key]).toFixed(0);
    console.log(
      `500 to 5,000 blocks: live memory grows by ${growth('heldMiB')} MiB, the four stored chains by ${growth('chainMiB')} MiB`,
    );
  },

  /** What packages/sim/src/processing.ts charges, as this machine has it. */
  costs() {
    const message = Buffer.alloc(96);
    for (const name of schemeNames) {
      const key = schemeNamed(name).generateKey();
      const [verifier, signature] = [schemeNamed(name).verifier(key.publicKey), key.sign(message)];
      const [sign, verify] = [() => key.sign(message), () => verifier.verify(message, signature)].map(
        (work) => microsecondsOf(work, 500),
      );
      console.log(`${name}: sign ${sign} us, verify ${verify} us`);
    }
    const large = Buffer.alloc(MIB);
    console.log(`SHA-256 of 1 MiB: ${microsecondsOf(() => sha256Hex(large), 50)} us`);
    const folder = mkdtempSync(join(tmpdir(), 'bench-sim-'));
    const file = openSync(join(folder, 'log'), 'a');
    for (const bytes of [100, MIB]) {
      const sync = () => {
        writeSync(file, large, 0, bytes);
        fdatasyncSync(file);
      };
      console.log(`Append and sync ${bytes} bytes: ${microsecondsOf(sync, 30, () => performance.now())} us`);
    }
    closeSync(file);
    rmSync(folder, { recursive: true });
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES);
const unknown = names.find((name) => !Object.hasOwn(CASES, name));
if (unknown !== undefined) {
  console.error(`There is no case "${unknown}". Choose from ${Object.keys(CASES).join(', ')}.`);
  process.exitCode = 2;
} else if (globalThis.gc !== undefined && names.length === 1) {
  await CASES[names[0]]();
} else {
  for (const name of names) {
    execFileSync(process.execPath, ['--expose-gc', '--single-threaded-gc', import.meta.filename, name], {
      stdio: 'inherit',
    });
  }
}
