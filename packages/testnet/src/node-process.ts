import { type ChildProcess, fork } from 'node:child_process';
import { ConsensusError } from '@consensus-engines/core';
import { InputError } from '@consensus-engines/formats';
import type { Activity, Conditions, Failure, Launch, Order, Report } from './ipc.js';

const STOP_TIMEOUT_MS = 10_000;
const KEPT_OUTPUT_CHARACTERS = 2000;

export interface ProcessOptions {
  readonly program: string;
  readonly execArgv: readonly string[];
  readonly launch: Launch;
  readonly conditions: Conditions;
  onActivity(activity: Activity): void;
  onWarning(message: string): void;
  /** It had started, and ended without being told to. */
  onDeath(reason: string, failure: Failure | null): void;
}

/** One life of one node's process, seen from the testnet. */
export class NodeProcess {
  readonly child: ChildProcess;
  /** Resolves with the node's height once it serves, and rejects if it cannot start. */
  readonly started: Promise<number>;
  readonly #ended: Promise<void>;
  state: 'starting' | 'running' | 'paused' | 'down' = 'starting';
  #isExpectedToEnd = false;

  constructor(options: ProcessOptions) {
    const { launch, conditions } = options;
    // In a session of its own, the node misses the terminal's Ctrl-C, so its chain can still be compared.
    // The arguments only tell the nodes apart in a list of processes.
    this.child = fork(options.program, ['--home', launch.home], {
      execArgv: [...options.execArgv],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      detached: true,
    });
    let output = '';
    let failure: Failure | null = null;
    this.child.stderr?.on(
      'data',
      (chunk) => (output = (output + String(chunk)).slice(-KEPT_OUTPUT_CHARACTERS)),
    );
    this.child.on('error', ({ name, message }) => (failure ??= { name, message }));

    this.started = new Promise((resolve, reject) => {
      this.child.on('message', (report: Report) => {
        if (report.type === 'activity') options.onActivity(report.activity);
        else if (report.type === 'warning') options.onWarning(report.message);
        else if (report.type === 'failed') failure = report.failure;
        else {
          if (this.state === 'starting') this.state = 'running';
          resolve(report.height);
        }
      });
      this.child.once('close', (code, signal) => {
        const ending = signal
          ? `it was killed by ${signal}`
          : code === 0
            ? 'it was told to stop'
            : `it exited with code ${code}`;
        const reason = failure?.message ?? `${ending}.${output && `\n${output.trim()}`}`;
        if (this.state !== 'starting' && !this.#isExpectedToEnd)
          queueMicrotask(() => options.onDeath(reason, failure));
        this.state = 'down';
        const message = `Node ${launch.id} could not start: ${reason}`;
        const isInput = failure?.name === 'InputError' || failure?.name === 'CryptoError';
        const errorCode = failure?.code ?? (this.#isExpectedToEnd ? 'NODE_STOPPED' : 'NODE_DIED');
        reject(isInput ? new InputError(errorCode, message) : new ConsensusError(errorCode, message));
      });
    });
    this.#ended = new Promise((resolve) => this.child.once('close', () => resolve()));
    this.send({ type: 'start', launch, conditions });
  }

  send(order: Order): void {
    // A process that has just died cannot take it, and `close` reports that.
    if (this.child.connected) this.child.send(order, () => {});
  }

  pause(): void {
    if (this.state === 'running' && this.child.kill('SIGSTOP')) this.state = 'paused';
  }

  resume(): void {
    if (this.state === 'paused' && this.child.kill('SIGCONT')) this.state = 'running';
  }

  kill(): Promise<void> {
    this.#isExpectedToEnd = true;
    this.child.kill('SIGKILL');
    return this.#ended;
  }

  /** A clean shutdown, or a kill if that takes too long. */
  async stop(): Promise<void> {
    this.#isExpectedToEnd = true;
    this.resume();
    this.send({ type: 'stop' });
    const timer = setTimeout(() => void this.kill(), STOP_TIMEOUT_MS);
    await this.#ended;
    clearTimeout(timer);
  }
}
