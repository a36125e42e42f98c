import {
  type AppEvent,
  type Application,
  asBuffer,
  type BlockOutcome,
  type DecidedBlock,
  fromHex,
  type Query,
  type QueryResult,
  type TxResult,
} from '@consensus-engines/core';
import { TX_PREFIX_BYTES } from '@consensus-engines/core/internal';
import { sha256 } from '@consensus-engines/crypto';
import { decodeSnapshot, emptyState, encodeSnapshot } from './snapshot.js';

/** They decide which writes succeed, so every node of a chain needs the same. */
export interface KvStoreLimits {
  readonly maxKeys: number;
  /** Of all keys and values together. */
  readonly maxBytes: number;
}

const DEFAULT_LIMITS: KvStoreLimits = { maxKeys: 4_000_000, maxBytes: 512 * 1024 * 1024 };
const EQUALS_SIGN = 0x3d;
const OK: TxResult = { code: 0 };
const BAD_FORMAT: TxResult = { code: 2, log: 'expected key=value, with neither side empty' };

/** An application in memory, where the transaction `key=value` sets a key. */
export function createKvStore(limits: Partial<KvStoreLimits> = {}): Application {
  const { maxKeys, maxBytes } = { ...DEFAULT_LIMITS, ...limits };
  const full: TxResult = {
    code: 3,
    log: `the store is full (${maxKeys} keys or ${maxBytes} bytes); overwrite a key with a value that is no longer`,
  };
  let state = emptyState();

  /** `memory` is that of `bytes`, which is slow to ask for. */
  function write(bytes: Buffer, memory: ArrayBufferLike, start: number, end: number): TxResult {
    const split = splitOf(bytes, start, end);
    if (split < 0) return BAD_FORMAT;
    const { table } = state;
    // Only near a limit is it worth looking the key up twice.
    if (table.size >= maxKeys || table.bytes + end - start > maxBytes) {
      const key = bytes.subarray(start, split);
      const old = table.get(key);
      const growth = end - split - 1 + (old === null ? key.length : -old.length);
      if (table.bytes + growth > maxBytes || (old === null && table.size >= maxKeys)) return full;
    }
    table.set(bytes, start, split, new Uint8Array(memory, bytes.byteOffset + split + 1, end - split - 1));
    return OK;
  }

  return {
    statelessCheck: true,

    initChain(): { appHash: Uint8Array } {
      state = emptyState();
      return { appHash: state.appHash };
    },

    checkTx: (transaction) => (splitOf(transaction, 0, transaction.length) < 0 ? BAD_FORMAT : OK),

    finalizeBlock({ transactions }: DecidedBlock): BlockOutcome {
      const { bytes, count } = transactions;
      const memory = bytes.buffer;
      const results: TxResult[] = [];
      const refused: number[] = [];
      for (let index = 0, at = 0; index < count; index++) {
        const start = at + TX_PREFIX_BYTES;
        at = start + bytes.readUInt32BE(at);
        const result = write(bytes, memory, start, at);
        if (result === OK) continue;
        results[index] = result;
        refused.push(index);
      }
      // The root covers every byte offered and the refusals say which took effect, so no write is hashed again.
      if (refused.length < count) {
        state.appHash = sha256(
          Buffer.concat([state.appHash, fromHex(transactions.root), Buffer.from(refused.join())]),
        );
      }
      return { appHash: state.appHash, results };
    },

    eventsOf(transaction: Uint8Array): AppEvent[] {
      const split = splitOf(transaction, 0, transaction.length);
      if (split < 0) return [];
      return [
        {
          type: 'app',
          attributes: [{ key: 'key', value: asBuffer(transaction).toString('utf8', 0, split) }],
        },
      ];
    },

    query({ data }: Query): QueryResult {
      const value = state.table.get(asBuffer(data));
      return { code: 0, log: value === null ? 'does not exist' : 'exists', value };
    },

    snapshot: () => encodeSnapshot(state),

    restore(snapshot: Uint8Array): void {
      state = decodeSnapshot(snapshot);
    },
  };
}

/** Where the first `=` is, or −1 if there is none or a side is empty. */
function splitOf(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== EQUALS_SIGN) at++;
  return at > start && at < end - 1 ? at : -1;
}
