import { sha256Hex } from '@consensus-engines/crypto';
import type { CommittedBlock, Packet } from '@consensus-engines/replica';
import type { SimNode } from './node.js';
import type { Watcher } from './watcher.js';

const CHUNK_WORDS = 1024;
const LINK_BYTES = 32;

/** A chained SHA-256 over the time, ends and size of every delivery, and the time, node and block of every commit. */
export class TraceHash implements Watcher {
  readonly #bytes = Buffer.alloc(LINK_BYTES + 8 * CHUNK_WORDS);
  readonly #view = new DataView(this.#bytes.buffer, this.#bytes.byteOffset);
  #at = LINK_BYTES;

  delivered(from: SimNode, to: SimNode, packet: Packet): void {
    this.#add(to.nowMs);
    this.#add((packet.bytes.length * 4096 + from.index) * 4096 + to.index);
  }

  committed(node: SimNode, { block }: CommittedBlock): void {
    this.#add(node.nowMs);
    this.#add(node.index);
    this.#add(Number.parseInt(block.digest.slice(0, 13), 16));
  }

  digest(): string {
    return sha256Hex(this.#bytes.subarray(0, this.#at));
  }

  #add(word: number): void {
    this.#view.setFloat64(this.#at, word, true);
    this.#at += 8;
    if (this.#at < this.#bytes.length) return;
    this.#bytes.write(this.digest(), 'hex');
    this.#at = LINK_BYTES;
  }
}
