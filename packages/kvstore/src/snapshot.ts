/** A version byte, the 32-byte app hash, then each key and each value after its 4-byte big-endian length. */
import { asBuffer, ConsensusError } from '@consensus-engines/core';

const SNAPSHOT_VERSION = 1;
const HASH_BYTES = 32;
const LENGTH_BYTES = 4;

/** Keys and values are strings of one character per byte: copies, so no block stays in memory for them. */
export interface State {
  readonly entries: Map<string, string>;
  /** Of all keys and values. */
  bytes: number;
  appHash: Uint8Array;
}

export function emptyState(): State {
  return { entries: new Map(), bytes: 0, appHash: Buffer.alloc(HASH_BYTES) };
}

/** Entries go in the order of their first write, which is the same on every node and survives a restore. */
export function encodeSnapshot({ entries, bytes, appHash }: State): Uint8Array {
  const snapshot = Buffer.allocUnsafe(1 + HASH_BYTES + 2 * LENGTH_BYTES * entries.size + bytes);
  snapshot[0] = SNAPSHOT_VERSION;
  snapshot.set(appHash, 1);
  let at = 1 + HASH_BYTES;
  const write = (text: string): void => {
    at = snapshot.writeUInt32BE(text.length, at);
    at += snapshot.write(text, at, 'latin1');
  };
  entries.forEach((value, key) => {
    write(key);
    write(value);
  });
  return snapshot;
}

export function decodeSnapshot(input: Uint8Array): State {
  const snapshot = asBuffer(input);
  const version = snapshot[0] ?? 0;
  if (version > SNAPSHOT_VERSION) {
    const message = `The key-value snapshot has version ${version}, but this release reads up to ${SNAPSHOT_VERSION}. Upgrade to restore it.`;
    throw new ConsensusError('NEWER_VERSION', message);
  }
  let at = 1;
  const take = (length: number): number => {
    if (version !== SNAPSHOT_VERSION || at + length > snapshot.length) {
      throw new ConsensusError('MALFORMED', 'The key-value snapshot is damaged. Restore another one.');
    }
    at += length;
    return at - length;
  };
  const read = (): string => snapshot.toString('latin1', take(snapshot.readUInt32BE(take(LENGTH_BYTES))), at);

  const state = emptyState();
  state.appHash.set(snapshot.subarray(take(HASH_BYTES), at));
  while (at < snapshot.length) {
    const [key, value] = [read(), read()];
    state.entries.set(key, value);
    state.bytes += key.length + value.length;
  }
  return state;
}
