import { randomBytes } from 'node:crypto';
import { Payload } from '@consensus-engines/core';
import { TX_PREFIX_BYTES } from '@consensus-engines/core/internal';
import { KEY_COUNT, MAX_REQUEST_BYTES, type TransactionMaker } from '../load.js';

const KEY_DIGITS = 5;
const SALT_BYTES = 4;
const SERIAL_DIGITS = 11;
const KEY_AT = 'k'.length;
const SERIAL_AT = KEY_AT + KEY_DIGITS + '='.length + 2 * SALT_BYTES;
export const MIN_TRANSACTION_BYTES = SERIAL_AT + SERIAL_DIGITS;
/** A quarter of what a node takes in one request. */
const MAX_REQUEST_TRANSACTIONS = 16_384;
const ZERO = '0'.charCodeAt(0);

/** Transactions that all differ, as bodies for POST /txs. */
export interface Workload {
  readonly maxPerBody: number;
  /** The body is the caller's until `use` settles. */
  withBody<Result>(count: number, use: (body: Uint8Array) => Promise<Result>): Promise<Result>;
}

/** The application's own transactions if it makes any, and otherwise `key=value` over 100,000 keys. */
export function workloadOf(sizeBytes: number, transaction?: TransactionMaker): Workload {
  const fitting = Math.floor(MAX_REQUEST_BYTES / (TX_PREFIX_BYTES + sizeBytes));
  const maxPerBody = Math.max(1, Math.min(fitting, MAX_REQUEST_TRANSACTIONS));
  if (transaction === undefined) return new KeyValueWorkload(sizeBytes, maxPerBody);
  let sequence = 0;
  return {
    maxPerBody,
    withBody: (count, use) =>
      use(Payload.of(Array.from({ length: count }, () => transaction(sequence++, sizeBytes))).bytes),
  };
}

/** The generator shares the machine with the nodes, so it reuses its bodies and rewrites only their digits. */
class KeyValueWorkload implements Workload {
  readonly #template: Uint8Array;
  /** By the power of two that they have room for. */
  readonly #spare: Buffer[][] = [];
  #serial = 0;

  constructor(
    sizeBytes: number,
    readonly maxPerBody: number,
  ) {
    // The salt tells these transactions from those of an earlier run on the same chain.
    const text = `k${'0'.repeat(KEY_DIGITS)}=${randomBytes(SALT_BYTES).toString('hex')}`;
    this.#template = Payload.of([Buffer.from(text.padEnd(sizeBytes, '.'))]).bytes;
  }

  async withBody<Result>(count: number, use: (body: Uint8Array) => Promise<Result>): Promise<Result> {
    const stride = this.#template.length;
    const power = Math.ceil(Math.log2(count));
    const spare = (this.#spare[power] ??= []);
    const body = spare.pop() ?? Buffer.alloc(stride * 2 ** power, this.#template);
    for (let at = TX_PREFIX_BYTES; at < count * stride; at += stride) {
      writeDigits(body, at + KEY_AT, KEY_DIGITS, this.#serial % KEY_COUNT);
      writeDigits(body, at + SERIAL_AT, SERIAL_DIGITS, this.#serial++);
    }
    try {
      return await use(body.subarray(0, count * stride));
    } finally {
      spare.push(body);
    }
  }
}

function writeDigits(bytes: Uint8Array, at: number, digits: number, value: number): void {
  for (let index = at + digits - 1; index >= at; index--) {
    const rest = Math.floor(value / 10);
    bytes[index] = ZERO + value - 10 * rest;
    value = rest;
  }
}
