import { type ChildProcess, spawn } from 'node:child_process';

/** Keeps the last line that it read, and kills those processes when its input ends. */
const SCRIPT = 'while read -r line; do pids=$line; done; [ -z "$pids" ] || kill -9 $pids';

/**
 * Ends the nodes if this process dies, however it dies. A node exits by itself when its channel closes,
 * but one that is paused, or stuck in its application, cannot notice that.
 */
export class Reaper {
  readonly #pids = new Set<number>();
  readonly #shell: ChildProcess;

  constructor() {
    this.#shell = spawn('sh', ['-c', SCRIPT], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
    // Where there is no shell, as on Windows, the closed channel has to do.
    this.#shell.on('error', () => {}).stdin?.on('error', () => {});
  }

  watch(child: ChildProcess): void {
    const { pid } = child;
    if (pid === undefined) return;
    this.#pids.add(pid);
    this.#tell();
    child.once('exit', () => {
      this.#pids.delete(pid);
      this.#tell();
    });
  }

  close(): void {
    this.#shell.stdin?.end();
  }

  #tell(): void {
    this.#shell.stdin?.write(`${[...this.#pids].join(' ')}\n`);
  }
}
