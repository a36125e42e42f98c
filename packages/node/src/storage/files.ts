import fs from 'node:fs';
import { dirname } from 'node:path';
import { ConsensusError } from '@consensus-engines/core';

/** Names the file and the way back. */
export function diskError(path: string, cause: unknown): ConsensusError {
  if (cause instanceof ConsensusError) return cause;
  const reason = cause instanceof Error ? cause.message : String(cause);
  const isFull = /ENOSPC|EDQUOT|No space left/i.test(reason);
  const remedy = isFull ? 'Make room on its disk' : 'Check its disk and permissions';
  return new ConsensusError(
    isFull ? 'DISK_FULL' : 'DISK_FAILED',
    `Cannot use ${path} (${reason}). ${remedy}, then start the node again: it resumes from what was synced.`,
    { cause },
  );
}

export function damaged(path: string, what: string): ConsensusError {
  return new ConsensusError(
    'DATA_DAMAGED',
    `${path} is damaged: ${what}. Move the node's data folder away and start it again to sync from its peers; ` +
      'until it has caught up, it counts as one of the faults that the chain tolerates.',
  );
}

/** Runs file work, and gives any failure the file's name. */
export async function onDisk<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw diskError(path, error);
  }
}

/** Writing only fills the page cache, which is quicker than a trip to the thread pool. The sync makes that trip. */
export function writeAndSync(file: number, parts: readonly Uint8Array[]): Promise<void> {
  return new Promise((resolve, reject) => {
    let written = fs.writevSync(file, parts);
    for (const part of parts) {
      // A short write is how a disk says that it is filling. Writing the rest brings out the error.
      while (written < part.length) written += fs.writeSync(file, part, written);
      written -= part.length;
    }
    fs.fdatasync(file, (error) => (error ? reject(error) : resolve()));
  });
}

/** A file's name is durable only once its folder is synced, which Windows does not offer. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await fs.promises.open(path, 'r');
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

/** A crash leaves the old content or the new, whole. */
export function replaceFileSync(path: string, text: string): void {
  try {
    fs.writeFileSync(`${path}.new`, text, { flush: true });
    fs.renameSync(`${path}.new`, path);
    if (process.platform === 'win32') return;
    const folder = fs.openSync(dirname(path), 'r');
    try {
      fs.fsyncSync(folder);
    } finally {
      fs.closeSync(folder);
    }
  } catch (error) {
    throw diskError(path, error);
  }
}
