import { spawn, type SpawnOptions } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { openChain } from '@consensus-engines/node';
import { deliveredTransactions } from '@consensus-engines/replica';
import type { Testnet } from '@consensus-engines/testnet';
import { findBasePort } from '@consensus-engines/testnet/internal';
import { afterAll, expect, vi } from 'vitest';
// Node processes run built files, so the code that launches them must be the built one too.
import { main } from '../dist/main.js';
import { loadBuiltInVariants } from '../dist/modules/engines.js';
import { launch, writeNetwork } from '../dist/network/launch.js';
import { scenarioFrom } from '../dist/scenario.js';

/** `npm run test:long` sets this mode. */
export const isLong = process.env.MODE === 'long';
export const testedEngines = isLong
  ? (await loadBuiltInVariants()).map(({ reference }) => reference)
  : ['simplex'];

export const BIN = fileURLToPath(new URL('../bin/run.js', import.meta.url));
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const cleanUps: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export function scratch() {
  const dir = mkdtempSync(join(tmpdir(), 'consensus-test-'));
  cleanUps.push(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** Writes a file into a fresh folder, and returns its path. */
export function scratchFile(name: string, content: string) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

export function until<T>(check: () => T | Promise<T>, timeout = 45_000) {
  return vi.waitUntil(check, { timeout, interval: 25 });
}

/** Starts the real command. `output` grows as it runs. */
export function start(args: (string | number)[], cwd?: string) {
  return startProgram([process.execPath, BIN, ...args.map(String)], { cwd });
}

export function startProgram([program, ...args]: string[], options: SpawnOptions = {}) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  const done = new Promise<typeof output & { code: number | null }>((resolve) =>
    child.once('close', (code) => resolve({ ...output, code })),
  );
  cleanUps.push(() => (child.kill('SIGKILL'), done));
  return { child, output, done };
}

export const cli = (...args: (string | number)[]) => start(args).done;

/** Runs a command in the test's own process, one at a time, which saves half a second of loading. */
export async function inProcess(...args: (string | number)[]) {
  const output = { stdout: '', stderr: '' };
  const spies = [
    vi.spyOn(process.stdout, 'write').mockImplementation((text) => ((output.stdout += text), true)),
    vi.spyOn(process.stderr, 'write').mockImplementation((text) => ((output.stderr += text), true)),
    vi.spyOn(console, 'log').mockImplementation((text = '') => void (output.stdout += `${text}\n`)),
  ];
  const handlers = SIGNALS.flatMap((signal) => process.listeners(signal));
  try {
    await main(args.map(String));
    return { ...output, code: Number(process.exitCode ?? 0) as number | null };
  } finally {
    for (const spy of spies) spy.mockRestore();
    process.exitCode = undefined;
    for (const signal of SIGNALS) {
      for (const added of process.listeners(signal))
        if (!handlers.includes(added)) process.off(signal, added);
    }
  }
}

/** The command gets a process of its own only in the long mode. */
export const quickCli = isLong ? cli : inProcess;

function withJson(run: typeof cli) {
  return async (...args: (string | number)[]) => {
    const { code, stdout, stderr } = await run(...args, '--json');
    expect(code, stdout + stderr).toBe(0);
    return JSON.parse(stdout);
  };
}

/** These run a command that must work, with --json. */
export const json = withJson(cli);
export const quickJson = withJson(quickCli);

export async function startNetwork(
  flags: Parameters<typeof scenarioFrom>[0],
  app?: string,
): Promise<Testnet> {
  const resolved = await scenarioFrom(flags, 'testnet');
  const { nodes, observers } = resolved.scenario;
  const network = await writeNetwork(scratch(), resolved, {
    basePort: await findBasePort(nodes + observers),
    app,
  });
  const testnet = await launch(network, resolved.scenario, { anyPorts: true });
  cleanUps.push(() => testnet.stop());
  return testnet;
}

type Reachable = Pick<Testnet, 'network'>;

export const clientOf = (testnet: Reachable, id: number) => testnet.network.nodes[id].client;
export const heightOf = async (testnet: Reachable, id: number) =>
  (await clientOf(testnet, id).state()).committed_height;

export async function caughtUp(testnet: Reachable, ids: number[]) {
  const top = Math.max(...(await Promise.all(ids.map((id) => heightOf(testnet, id)))));
  for (const id of ids) await until(async () => (await heightOf(testnet, id)) >= top);
}

export function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Clients that each write one fresh key at a time, and remember what was acknowledged at which height. */
export class Writers {
  readonly acknowledged = new Map<string, number>();
  #isStopped = false;
  readonly #loops: Promise<void>[];

  constructor(
    private readonly testnet: Reachable,
    ids: number[],
    /** Without a pause, the nodes take all the processor time that there is. */
    private readonly pauseMs = isLong ? 0 : 100,
  ) {
    this.#loops = ids.map((id, writer) => this.#write(id, writer));
    cleanUps.push(() => (this.#isStopped = true));
  }

  async more(count: number) {
    const target = this.acknowledged.size + count;
    await until(() => this.acknowledged.size >= target);
  }

  async stop() {
    this.#isStopped = true;
    await Promise.all(this.#loops);
  }

  async #write(id: number, writer: number) {
    for (let sequence = 0; !this.#isStopped;) {
      const text = `writer${writer}/${sequence}=${sequence}`;
      try {
        const { code, height } = await clientOf(this.testnet, id).commit(Buffer.from(text));
        if (code === 0) this.acknowledged.set(text, height);
        sequence++;
        if (this.pauseMs > 0) await sleep(this.pauseMs);
      } catch (error) {
        // A client that got no answer sends the same write again, which must not make it happen twice.
        if ((error as { code: string }).code !== 'UNREACHABLE') sequence++;
        await sleep(20);
      }
    }
  }
}

/** Stops the network and reads the disks: one chain, each acknowledged write at its height, and nothing twice. */
export async function expectEveryWriteOnce(testnet: Testnet, writers: Writers, ids: number[]) {
  await writers.stop();
  await caughtUp(testnet, ids);
  const [last] = [...writers.acknowledged.keys()].slice(-1);
  const [key, value] = last.split('=');
  for (const id of ids) {
    const { response } = await clientOf(testnet, id).call<{ response: { value: string } }>('abci_query', {
      data: Buffer.from(key).toString('hex'),
    });
    expect(atob(response.value)).toBe(value);
  }
  await testnet.stop();
  await expectEveryWriteOnDisk(
    ids.map((id) => testnet.network.nodes[id].home),
    writers,
  );
  expect(testnet.meter.violations).toEqual([]);
  expect(testnet.meter.figures(0, 1).evidence).toEqual([]);
}

export async function expectEveryWriteOnDisk(homes: string[], writers: Writers) {
  const marks = new Map<number, string>();
  for (const home of homes) {
    const chain = await openChain(home);
    const heights = new Map<string, number[]>();
    for (let height = 1; height <= (await chain.bounds())!.last; height++) {
      const stored = (await chain.block(height))!;
      const mark = stored.block.digest + Buffer.from(stored.appHash).toString('hex');
      expect(mark, `${home}, height ${height}`).toBe(marks.get(height) ?? mark);
      marks.set(height, mark);
      for (const transaction of deliveredTransactions(stored)) {
        const text = Buffer.from(transaction).toString();
        heights.set(text, [...(heights.get(text) ?? []), height]);
      }
    }
    await chain.close();
    expect(
      [...heights].filter(([, all]) => all.length > 1),
      `repeats in ${home}`,
    ).toEqual([]);
    expect(
      [...writers.acknowledged].filter(([text, height]) => heights.get(text)?.[0] !== height),
      `lost in ${home}`,
    ).toEqual([]);
  }
}
