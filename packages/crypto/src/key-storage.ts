import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { CryptoError } from './errors.js';
import { encodeKeyFile, parseKeyFile, type KeyFile } from './key-format.js';
import type { KeyPair, SignatureScheme } from './scheme.js';

export function readKeyFile(path: string, ownScheme?: SignatureScheme): KeyFile {
  try {
    return parseKeyFile(readFileSync(path, 'utf8'), ownScheme);
  } catch (error) {
    if (error instanceof CryptoError) throw new CryptoError(error.code, `${path}: ${error.message}`);
    throw ioError('read', path, error);
  }
}

/** Only the owner can read the file, it is on disk on return, and an existing file is never replaced. */
export function writeKeyFile(path: string, scheme: SignatureScheme, key: KeyPair): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    createSynced(path, encodeKeyFile(scheme, key));
    syncFolder(dirname(path));
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code !== 'EEXIST' || syscall !== 'open') throw ioError('write', path, error);
    throw new CryptoError(
      'KEY_FILE_EXISTS',
      `${path} already exists, and a key is never overwritten. Choose another path, or move that file away.`,
    );
  }
}

function createSynced(path: string, text: string): void {
  const file = openSync(path, 'wx', 0o600);
  try {
    writeFileSync(file, text);
    fsyncSync(file);
  } catch (error) {
    // Half a key is of no use, and would block the next attempt.
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(file);
  }
}

/** A new file's name is durable only once its folder is synced, which Windows does not offer. */
function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(path, 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

function ioError(verb: string, path: string, error: unknown): CryptoError {
  const reason = error instanceof Error ? error.message : String(error);
  return new CryptoError(
    'KEY_FILE_IO',
    `Cannot ${verb} the key file ${path} (${reason}). Check the path and its permissions.`,
  );
}
