import { isTerminal, printable } from './style.js';

const REDRAW_INTERVAL_MS = 100;
const BAR_WIDTH = 24;

/** One line on standard error that is redrawn in place. In a pipe it prints nothing. */
export class Progress {
  #drawnAtMs = -Infinity;

  constructor(private readonly label: string) {}

  update(done: number, total: number, detail = `${done}/${total}`): void {
    if (!isTerminal(process.stderr) || performance.now() - this.#drawnAtMs < REDRAW_INTERVAL_MS) return;
    this.#drawnAtMs = performance.now();
    const filled = Math.round(BAR_WIDTH * Math.min(1, done / Math.max(1, total)));
    const line = `${this.label} ${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${printable(detail)}`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\u001b[K`);
  }

  /** Wipes the line. A later `update` draws it again. */
  clear(): void {
    if (this.#drawnAtMs > -Infinity) process.stderr.write('\r\u001b[K');
    this.#drawnAtMs = -Infinity;
  }
}
