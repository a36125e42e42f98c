import fs from 'node:fs/promises';
import { dirname } from 'node:path';
import type { LogFile } from '@consensus-engines/replica';
import { onDisk, syncFolder, writeAndSync } from './files.js';

/** The vote log as a plain append-only file. */
export class VoteLog implements LogFile {
  #file: fs.FileHandle;
  #writing: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly name: string,
    file: fs.FileHandle,
  ) {
    this.#file = file;
  }

  static open(path: string): Promise<VoteLog> {
    return onDisk(path, async () => {
      const file = await fs.open(path, 'a');
      // After a kill, records may sit in the page cache alone, and the replica is about to resend them.
      await file.datasync();
      await syncFolder(dirname(path));
      return new VoteLog(path, file);
    });
  }

  read(): Promise<Uint8Array> {
    return onDisk(this.name, () => fs.readFile(this.name));
  }

  append(parts: readonly Uint8Array[]): Promise<void> {
    return this.#write(() => writeAndSync(this.#file.fd, parts));
  }

  replace(parts: readonly Uint8Array[]): Promise<void> {
    return this.#write(async () => {
      const draft = `${this.name}.new`;
      let unused = await fs.open(draft, 'w');
      try {
        await writeAndSync(unused.fd, parts);
        await fs.rename(draft, this.name);
        await syncFolder(dirname(this.name));
        [this.#file, unused] = [unused, this.#file];
      } finally {
        await unused.close();
      }
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.#writing]);
    await this.#file.close();
  }

  #write(work: () => Promise<void>): Promise<void> {
    return (this.#writing = onDisk(this.name, work));
  }
}
