import {
  appendFileSync,
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { homePaths } from '@consensus-engines/node/internal';

const MAX_LOG_BYTES = 8 * 2 ** 20;
const LAST_LINES = 3;

export function logPathOf(home: string): string {
  return join(homePaths(home).data, 'node.log');
}

export function endOfLog(home: string): string {
  const path = logPathOf(home);
  return existsSync(path)
    ? readFileSync(path, 'utf8').trimEnd().split('\n').slice(-LAST_LINES).join('\n')
    : '';
}

/** A node's log under a testnet. A full file replaces `node.log.1`, so the two never outgrow twice the limit. */
export class LogFile {
  #file: number;
  #bytes: number;

  constructor(private readonly path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.#file = openSync(path, 'a');
    this.#bytes = fstatSync(this.#file).size;
  }

  write(line: string): void {
    try {
      if ((this.#bytes += line.length) > MAX_LOG_BYTES) this.#rotate();
      appendFileSync(this.#file, line);
    } catch {
      // A full disk is for the node's storage to report, with the way back.
    }
  }

  #rotate(): void {
    this.#bytes = 0;
    renameSync(this.path, `${this.path}.1`);
    const old = this.#file;
    this.#file = openSync(this.path, 'a');
    closeSync(old);
  }
}
