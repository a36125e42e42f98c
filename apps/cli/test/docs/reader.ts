import { execFile } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { findBasePort, USUAL_BASE_PORT } from '@consensus-engines/testnet/internal';
import { expect } from 'vitest';
import { quickCli, scratch, start, until } from '../harness.js';
import { ROOT } from './markdown.js';

const MAX_NODES = 10;
const USUAL_PORTS = /\b266[5-9]\d\b/g;

/** Follows a page as its reader would, in a fresh folder and on free ports. */
export class Reader {
  readonly folder = scratch();
  #basePort = 0;
  #running: ReturnType<typeof start>[] = [];
  #modules = 0;

  constructor() {
    symlinkSync(join(ROOT, 'node_modules'), join(this.folder, 'node_modules'));
    cpSync(join(ROOT, 'examples'), join(this.folder, 'examples'), { recursive: true });
  }

  /** What runs until Ctrl-C goes on, as in another terminal, until the next network or `verify`. */
  async type(line: string, expectedCode = 0) {
    const [program, command] = line.split(' ');
    if (program !== 'consensus') return this.#expectAnswer(line);
    if (command === 'testnet' || command === 'verify') await this.interrupt();
    const isNewNetwork = command === 'testnet' || (command === 'init' && !line.includes('--join'));
    if (isNewNetwork && !line.includes('--base-port')) {
      this.#basePort = await findBasePort(MAX_NODES);
      line = line.replace(command, `${command} --base-port ${this.#basePort}`);
    }
    const [, call, file] = /^consensus (.*?)(?: > (\S+))?$/.exec(line)!;
    const args = (await this.#shell(`printf '%s\\0' ${call}`)).split('\0').slice(0, -1);
    const isEndless = command === 'testnet' && !/--(duration|blocks|scenario)/.test(line);
    if (isEndless || command === 'node') return this.#start(args);

    const { code, stdout, stderr } = await this.#inFolder(() => quickCli(...args));
    expect(code, `${line}\n${stdout}${stderr}`).toBe(expectedCode);
    if (file !== undefined) writeFileSync(join(this.folder, file), stdout);
  }

  /** Returns the module's exports. */
  run(code: string) {
    const path = join(this.folder, `block${this.#modules++}.ts`);
    writeFileSync(path, this.#onOwnPorts(code));
    return this.#inFolder(() => import(path));
  }

  async interrupt() {
    for (const { child, done } of this.#running.splice(0).reverse()) {
      child.kill('SIGINT');
      const { code, stdout, stderr } = await done;
      expect(code, stdout + stderr).toBe(0);
    }
  }

  async #start(args: string[]) {
    const run = start(args, this.folder);
    this.#running.push(run);
    const { child, output } = run;
    await until(() => child.exitCode !== null || /^Folder: |"msg":/m.test(output.stdout + output.stderr));
    expect(child.exitCode, output.stderr).toBeNull();
  }

  /** A `curl` line must get a result, and a read may have to wait for a write through another node. */
  async #expectAnswer(line: string) {
    if (!line.startsWith('curl')) return void (await this.#shell(line));
    await until(async () => {
      const answer = await this.#shell(this.#onOwnPorts(line));
      expect(answer, line).not.toContain('"error"');
      return !line.includes('abci_query') || JSON.parse(answer).result.response.value;
    });
  }

  #onOwnPorts(text: string) {
    return text.replaceAll(USUAL_PORTS, (port) => {
      expect(this.#basePort, `No network of this page has the port ${port}.`).not.toBe(0);
      return String(Number(port) - USUAL_BASE_PORT + this.#basePort);
    });
  }

  async #shell(line: string) {
    const PATH = [join(ROOT, 'node_modules', '.bin'), process.env.PATH].join(delimiter);
    const options = { cwd: this.folder, env: { ...process.env, PATH } };
    return (await promisify(execFile)('sh', ['-c', line], options)).stdout;
  }

  async #inFolder<Result>(work: () => Promise<Result>) {
    const before = process.cwd();
    process.chdir(this.folder);
    try {
      return await work();
    } finally {
      process.chdir(before);
    }
  }
}
