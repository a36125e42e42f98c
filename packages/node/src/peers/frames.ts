// A frame is a 4-byte big-endian length and that many bytes. An empty frame only shows that the link is alive.
import { ConsensusError } from '@consensus-engines/core';

export const FRAME_HEAD_BYTES = 4;

export function frameHead(length: number): Buffer {
  const head = Buffer.allocUnsafe(FRAME_HEAD_BYTES);
  head.writeUInt32BE(length);
  return head;
}

/** Cuts a stream into frames, copying each byte at most once. */
export class FrameReader {
  #headBytes = 0;
  #length = 0;
  #partial: Buffer | null = null;
  #filled = 0;

  /** `maxBytes` may change between frames. */
  constructor(
    public maxBytes: number,
    private readonly deliver: (frame: Buffer) => void,
  ) {}

  /** Throws `OVERSIZED_FRAME` as soon as a length says so, before anything is allocated. */
  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      if (this.#headBytes < FRAME_HEAD_BYTES) {
        this.#length = this.#length * 256 + (chunk[at++] ?? 0);
        if (++this.#headBytes < FRAME_HEAD_BYTES) continue;
        if (this.#length > this.maxBytes) {
          throw new ConsensusError(
            'OVERSIZED_FRAME',
            `a frame of ${this.#length} bytes exceeds the limit of ${this.maxBytes}`,
          );
        }
        if (at + this.#length <= chunk.length) {
          this.#finish(chunk.subarray(at, (at += this.#length)));
          continue;
        }
      }
      this.#partial ??= Buffer.allocUnsafe(this.#length);
      const copied = chunk.copy(this.#partial, this.#filled, at);
      at += copied;
      this.#filled += copied;
      if (this.#filled === this.#length) this.#finish(this.#partial);
    }
  }

  #finish(frame: Buffer): void {
    this.#headBytes = this.#length = this.#filled = 0;
    this.#partial = null;
    if (frame.length > 0) this.deliver(frame);
  }
}
