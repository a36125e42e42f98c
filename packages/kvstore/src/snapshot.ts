/** A version byte, the 32-byte app hash, and then the table's records. */
import { asBuffer, ConsensusError } from '@consensus-engines/core';
import { Table } from './table.js';

const SNAPSHOT_VERSION = 1;
const HASH_BYTES = 32;
const HEADER_BYTES = 1 + HASH_BYTES;

export interface State {
  readonly table: Table;
  appHash: Uint8Array;
}

export function emptyState(): State {
  return { table: new Table(), appHash: Buffer.alloc(HASH_BYTES) };
}

/** Keys go in the order that their values got their present lengths, which is the same on every node and survives a restore. */
export function encodeSnapshot({ table, appHash }: State): Uint8Array {
  const snapshot = table.pack(HEADER_BYTES);
  snapshot[0] = SNAPSHOT_VERSION;
  snapshot.set(appHash, 1);
  return snapshot;
}

export function decodeSnapshot(input: Uint8Array): State {
  const snapshot = asBuffer(input);
  const version = snapshot[0] ?? 0;
  if (version > SNAPSHOT_VERSION) {
    const message = `The key-value snapshot has version ${version}, but this release reads up to ${SNAPSHOT_VERSION}. Upgrade to restore it.`;
    throw new ConsensusError('NEWER_VERSION', message);
  }
  const hasHeader = version === SNAPSHOT_VERSION && snapshot.length >= HEADER_BYTES;
  const table = hasHeader ? Table.parse(snapshot.subarray(HEADER_BYTES)) : null;
  if (table === null)
    throw new ConsensusError('MALFORMED', 'The key-value snapshot is damaged. Restore another one.');
  return { table, appHash: Buffer.from(snapshot.subarray(1, HEADER_BYTES)) };
}
