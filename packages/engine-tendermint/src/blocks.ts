import {
  type Block,
  type Certificate,
  type Digest,
  equalBytes,
  signersOf,
  type Verdict,
} from '@consensus-engines/core';
import type { Height } from './height.js';

/** The bodies of one height, and the paper's valid(v) for each. At most two per round: proposed and certified. */
export class Blocks {
  readonly #height: Height;
  readonly #bodies = new Map<Digest, Block>();
  readonly #verdicts = new Map<Digest, Verdict | 'pending'>();
  readonly #fetching = new Set<Digest>();

  constructor(height: Height) {
    this.#height = height;
  }

  get size(): number {
    return this.#bodies.size;
  }

  get(digest: Digest | null): Block | undefined {
    return digest === null ? undefined : this.#bodies.get(digest);
  }

  add(block: Block): void {
    const { number, parent, proposers } = this.#height;
    const { header, digest } = block;
    this.#bodies.set(digest, block);
    const fits =
      header.height === number &&
      header.parent === parent.digest &&
      equalBytes(header.metadata, proposers.metadata);
    if (!fits) this.#verdicts.set(digest, 'fatal');
  }

  addBuilt(block: Block): void {
    this.#verdicts.set(block.digest, 'valid');
    this.add(block);
  }

  addFetched(block: Block): void {
    if (this.#fetching.delete(block.digest)) this.add(block);
  }

  addVerdict(digest: Digest, verdict: Verdict): void {
    if (this.#verdicts.get(digest) === 'pending') this.#verdicts.set(digest, verdict);
  }

  /** Asks the host the first time. */
  verdictOn(block: Block, rule: string): Verdict | 'pending' {
    const verdict = this.#verdicts.get(block.digest);
    if (verdict !== undefined) return verdict;
    this.#verdicts.set(block.digest, 'pending');
    this.#height.out.verify(block, rule);
    return 'pending';
  }

  isFatal(block: Block): boolean {
    return this.#verdicts.get(block.digest) === 'fatal';
  }

  /** A block that could not be accepted earlier gets another hearing if it is proposed again. */
  forgetDoubts(): void {
    for (const [digest, verdict] of this.#verdicts) if (verdict === 'temporal') this.#verdicts.delete(digest);
  }

  /**
   * The block of a polka or commit, or null while it is being fetched. Honest validators accepted it,
   * so only a fatal verdict still counts, and that one means that the protocol's assumptions are broken.
   */
  certifiedBy(certificate: Certificate, rule: string): Block | null {
    const { out, number } = this.#height;
    const { digest } = certificate;
    if (digest === null) return null;
    const block = this.#bodies.get(digest);
    if (block === undefined) {
      if (!this.#fetching.has(digest)) out.fetchBlock(digest, signersOf(certificate), number, rule);
      this.#fetching.add(digest);
      return null;
    }
    if (!this.isFatal(block)) return block;
    out.halt(
      `A quorum voted for block ${digest} at height ${number}, which this node finds invalid. Either a third ` +
        'of the weight is faulty, or the application judges proposals differently on different nodes.',
      rule,
    );
    return null;
  }
}
