import type { Block, Digest } from '@consensus-engines/core';
import type { QC } from './messages.js';
import type { Link } from './metadata.js';

/** An uncommitted block, and what we have had the host do with it. */
export interface HeldBlock extends Link {
  readonly block: Block;
  /** `vouched`: sent for verification as a certified block, with no answer yet. */
  check: 'none' | 'asked' | 'vouched' | 'valid' | 'fatal' | 'temporal';
  kept: boolean;
}

/** The way from the last commit up to a certified block. */
export type Branch =
  | { readonly type: 'whole'; readonly blocks: readonly HeldBlock[] }
  /** `missing` certifies the newest block on the way that we lack. */
  | { readonly type: 'gap'; readonly missing: QC }
  /** It parts from the committed chain. */
  | { readonly type: 'fork' };

/** The last committed block, and the blocks above it. */
export class BlockTree {
  readonly #held = new Map<Digest, HeldBlock>();

  constructor(public committed: Link) {}

  get size(): number {
    return this.#held.size;
  }

  all(): HeldBlock[] {
    return [...this.#held.values()];
  }

  get(digest: Digest): HeldBlock | undefined {
    return this.#held.get(digest);
  }

  /** Like `get`, but finds the last committed block too. */
  link(digest: Digest): Link | undefined {
    return digest === this.committed.header.digest ? this.committed : this.#held.get(digest);
  }

  add(block: Block, link: Link): HeldBlock {
    const held = this.#held.get(block.digest) ?? { block, check: 'none', kept: false, ...link };
    this.#held.set(block.digest, held);
    return held;
  }

  /** A block after its nearest ancestors, oldest first: `length` blocks, or as many as we hold. */
  chainEndingAt(digest: Digest, length: number): Link[] {
    const chain: Link[] = [];
    for (let link = this.link(digest); link && chain.length < length; link = this.link(link.header.parent)) {
      chain.unshift(link);
    }
    return chain;
  }

  branchTo(qc: QC): Branch {
    const { height, digest } = this.committed.header;
    const blocks: HeldBlock[] = [];
    let next = qc;
    while (next.height > height) {
      const held = this.#held.get(next.digest);
      if (held === undefined) return { type: 'gap', missing: next };
      blocks.push(held);
      next = held.qc;
    }
    return next.digest === digest ? { type: 'whole', blocks: blocks.reverse() } : { type: 'fork' };
  }

  /** Views rise along every branch, so this drops abandoned forks along with committed blocks. */
  forgetThrough(view: number): void {
    for (const [digest, held] of this.#held) if (held.view <= view) this.#held.delete(digest);
  }
}
