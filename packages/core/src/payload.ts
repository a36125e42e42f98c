import { sha256Hex, sha256Latin1 } from '@consensus-engines/crypto';
import { asBuffer, type Digest } from './bytes.js';
import { malformed } from './codec.js';

/** SHA-256 of a transaction, one character per byte. */
export type TxId = string;

/** The length that precedes each transaction in a payload. */
export const TX_PREFIX_BYTES = 4;
export const TX_ID_BYTES = 32;
/** Tiny transactions would otherwise make a payload cost far more than its size suggests. */
export const MAX_PAYLOAD_TRANSACTIONS = 1 << 16;
/** A wide tree costs one extra hash per 32 transactions, where a binary one doubles the hashing. */
const MERKLE_FAN_OUT = 32;

export function txIdOf(transaction: Uint8Array): TxId {
  return sha256Latin1(transaction);
}

export function packTxIds(ids: readonly TxId[]): Uint8Array {
  return Buffer.from(ids.join(''), 'latin1');
}

export function unpackTxIds(packed: Uint8Array): TxId[] {
  const buffer = asBuffer(packed);
  const ids: TxId[] = [];
  for (let at = 0; at < buffer.length; at += TX_ID_BYTES) {
    ids.push(buffer.toString('latin1', at, at + TX_ID_BYTES));
  }
  return ids;
}

/** The Merkle root over packed ids. It covers their count, which fixes the shape of the tree. */
export function merkleRoot(packedIds: Uint8Array): Digest {
  const groupBytes = MERKLE_FAN_OUT * TX_ID_BYTES;
  let level = packedIds;
  while (level.length > groupBytes) {
    let parents = '';
    for (let at = 0; at < level.length; at += groupBytes) {
      parents += sha256Latin1(level.subarray(at, at + groupBytes));
    }
    level = Buffer.from(parents, 'latin1');
  }
  const top = Buffer.allocUnsafe(4 + level.length);
  top.writeUInt32BE(Math.floor(packedIds.length / TX_ID_BYTES));
  top.set(level, 4);
  return sha256Hex(top);
}

/** Transactions in one buffer, each after its 4-byte big-endian length. They are hashed at most once. */
export class Payload implements Iterable<Uint8Array> {
  readonly bytes: Buffer;
  /** Where each length prefix starts, and lastly where the buffer ends. */
  readonly #offsets: readonly number[];
  /** `bytes.buffer`, which is slow to ask for. */
  #memory: ArrayBufferLike | undefined;
  #ids: readonly TxId[] | undefined;
  #root: Digest | undefined;

  private constructor(bytes: Buffer, offsets: readonly number[], ids?: readonly TxId[]) {
    this.bytes = bytes;
    this.#offsets = offsets;
    this.#ids = ids;
  }

  /** Pass `ids` where they are known, to save hashing again. They are trusted. */
  static of(transactions: readonly Uint8Array[], ids?: readonly TxId[]): Payload {
    let size = 0;
    for (const transaction of transactions) size += TX_PREFIX_BYTES + transaction.length;
    const bytes = Buffer.allocUnsafe(size);
    const offsets = [0];
    let at = 0;
    for (const transaction of transactions) {
      bytes.writeUInt32BE(transaction.length, at);
      bytes.set(transaction, at + TX_PREFIX_BYTES);
      at += TX_PREFIX_BYTES + transaction.length;
      offsets.push(at);
    }
    return new Payload(bytes, offsets, ids);
  }

  /** Shares memory with its input. Throws `MALFORMED` if the lengths do not add up. */
  static parse(input: Uint8Array, maxCount: number = MAX_PAYLOAD_TRANSACTIONS): Payload {
    const bytes = asBuffer(input);
    const offsets = [0];
    for (let at = 0; at < bytes.length;) {
      const index = offsets.length - 1;
      if (index === maxCount) throw malformed(`more than ${maxCount} transactions`);
      if (at + TX_PREFIX_BYTES > bytes.length) throw malformed(`transaction ${index} has no whole length`);
      at += TX_PREFIX_BYTES + bytes.readUInt32BE(at);
      if (at > bytes.length) throw malformed(`transaction ${index} is shorter than its length says`);
      offsets.push(at);
    }
    return new Payload(bytes, offsets);
  }

  /** Keeps the ids, if every part has them. */
  static concat(parts: readonly Payload[]): Payload {
    const [only, second] = parts;
    if (only !== undefined && second === undefined) return only;
    const offsets = [0];
    let ids: TxId[] | undefined = [];
    let start = 0;
    for (const part of parts) {
      for (let index = 1; index <= part.count; index++)
        offsets.push(start + (part.#offsets[index] as number));
      if (part.#ids === undefined) ids = undefined;
      else for (const id of part.#ids) ids?.push(id);
      start += part.bytes.length;
    }
    return new Payload(Buffer.concat(parts.map(({ bytes }) => bytes)), offsets, ids);
  }

  get count(): number {
    return this.#offsets.length - 1;
  }

  get ids(): readonly TxId[] {
    if (this.#ids === undefined) {
      const ids: TxId[] = [];
      for (let index = 0; index < this.count; index++) ids.push(txIdOf(this.at(index)));
      this.#ids = ids;
    }
    return this.#ids;
  }

  get root(): Digest {
    return (this.#root ??= merkleRoot(packTxIds(this.ids)));
  }

  /** A view into the payload: copy what must outlive it. */
  at(index: number): Uint8Array {
    const start = this.#offsets[index];
    const end = this.#offsets[index + 1];
    if (start === undefined || end === undefined) throw new RangeError(`No transaction ${index}`);
    // Several times cheaper than Buffer's subarray.
    const memory = (this.#memory ??= this.bytes.buffer);
    return new Uint8Array(
      memory,
      this.bytes.byteOffset + start + TX_PREFIX_BYTES,
      end - start - TX_PREFIX_BYTES,
    );
  }

  /** The transactions at these positions, as a new payload. */
  select(indexes: readonly number[]): Payload {
    const ids = this.#ids;
    return Payload.of(
      indexes.map((index) => this.at(index)),
      ids && indexes.map((index) => ids[index] as TxId),
    );
  }

  *[Symbol.iterator](): Iterator<Uint8Array> {
    for (let index = 0; index < this.count; index++) yield this.at(index);
  }
}
