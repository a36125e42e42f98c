import { toHex } from '@consensus-engines/core';
import { encodeStoredBlock, type StoredBlock } from '@consensus-engines/replica';

/** A node that lags further than this keeps its own copies. */
const SHARED_BLOCKS = 1024;

/**
 * Encodes old blocks, once for all honest disks, and so with the proof of the first to ask. As objects,
 * a block keeps alive every buffer that its parts were read from, which is many times its size.
 */
export class Archive {
  readonly #shared = new Map<string, Uint8Array>();

  encode(stored: StoredBlock, isHonest: boolean): Uint8Array {
    const key = stored.block.digest + toHex(stored.appHash);
    const bytes =
      (isHonest && this.#shared.get(key)) || new Uint8Array(Buffer.concat(encodeStoredBlock(stored)));
    if (isHonest) this.#shared.set(key, bytes);
    if (this.#shared.size > SHARED_BLOCKS) this.#shared.delete(this.#shared.keys().next().value as string);
    return bytes;
  }
}
