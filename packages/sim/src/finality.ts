import type { Block, Digest } from '@consensus-engines/core';
import type { RunResult } from '@consensus-engines/formats';
import { Histogram } from './histogram.js';

/** A node that finalizes a block after this many later proposals adds no sample. */
const REMEMBERED_PROPOSALS = 4096;

/** The time from a block's first send until each node finalizes it. */
export class Finality {
  readonly #histogram = new Histogram();
  readonly #firstSentMs = new Map<Digest, number>();
  #newestHeight = 0;
  /** The newest block's samples wait for the rest, or a run that ends among them would count only the quickest nodes. */
  readonly #heldMs: number[] = [];

  constructor(private readonly nodeCount: number) {}

  proposed(digest: Digest, nowMs: number): void {
    if (this.#firstSentMs.has(digest)) return;
    this.#firstSentMs.set(digest, nowMs);
    if (this.#firstSentMs.size > REMEMBERED_PROPOSALS)
      this.#firstSentMs.delete(this.#firstSentMs.keys().next().value as Digest);
  }

  finalized({ digest, height }: Pick<Block, 'digest' | 'height'>, nowMs: number): void {
    const sentMs = this.#firstSentMs.get(digest);
    if (sentMs === undefined) return;
    const tookMs = Math.max(0, nowMs - sentMs);
    if (height < this.#newestHeight) return this.#histogram.add(tookMs);
    if (height > this.#newestHeight) this.#release();
    this.#newestHeight = height;
    if (this.#heldMs.push(tookMs) === this.nodeCount) this.#release();
  }

  read(): Pick<RunResult, 'finalityMs' | 'finalityDistribution'> {
    if (this.#histogram.percentiles() === undefined) this.#release();
    return {
      finalityMs: this.#histogram.percentiles(),
      finalityDistribution: this.#histogram.distribution(),
    };
  }

  #release(): void {
    for (const ms of this.#heldMs.splice(0)) this.#histogram.add(ms);
  }
}
