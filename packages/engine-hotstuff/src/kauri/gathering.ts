import {
  type Certificate,
  type Epoch,
  sameStatement,
  signersOf,
  type Statement,
  type Vote,
} from '@consensus-engines/core';
import type { Tree } from './tree.js';

/** One vote, or several joined. */
export type Part = Vote<'vote'> | Certificate<'vote'>;

/** The votes for one block that pass through one node of its tree. */
export class Gathering {
  readonly parent: number | null;
  readonly isLeaf: boolean;
  /** The children, and this node, that have yet to answer. */
  readonly awaited: Set<number>;
  /** The weight of all that was taken, checked or not. */
  weight = 0;
  readonly #signers = new Set<number>();
  #unchecked: { readonly from: number; readonly part: Part }[] = [];
  #checked: Certificate<'vote'>[] = [];

  constructor(
    private readonly epoch: Epoch,
    private readonly tree: Tree,
    private readonly self: number,
    readonly vote: Statement<'vote'>,
  ) {
    this.parent = tree.parentOf(self);
    this.awaited = new Set([self, ...tree.childrenOf(self)]);
    this.isLeaf = this.awaited.size === 1;
  }

  get size(): number {
    return this.#unchecked.length + this.#checked.length;
  }

  covers(part: Statement): boolean {
    return sameStatement(part, this.vote);
  }

  /** A child speaks only for its own subtree, once for each signer. So it cannot crowd out another child's votes. */
  add(from: number, part: Part): boolean {
    const { tree, self, epoch } = this;
    if (!this.covers(part) || (from !== self && tree.parentOf(from) !== self)) return false;
    if ('signers' in part && part.signers.length !== Math.ceil(epoch.validators.size / 8)) return false;
    const signers = signersIn(part);
    const isNew = signers.every((signer) => tree.isUnder(signer, from) && !this.#signers.has(signer));
    if (signers.length === 0 || !isNew) return false;
    for (const signer of signers) this.#signers.add(signer);
    this.weight += epoch.validators.weigh(signers);
    this.awaited.delete(from);
    this.#unchecked.push({ from, part });
    return true;
  }

  /** Checks the new parts as one aggregate, and singly only if that fails. Returns who sent forged ones. */
  check(): number[] {
    const arrivals = this.#unchecked;
    this.#unchecked = [];
    const { aggregation, signatureBytes } = this.epoch.scheme;
    const canJoin = aggregation && arrivals.every(({ part }) => part.signature.length === signatureBytes);
    if (canJoin && arrivals.length > 1 && this.#accept(arrivals.map(({ part }) => part))) return [];

    const forged = arrivals.filter(({ part }) => !this.#accept([part]));
    for (const { part } of forged) this.weight -= this.epoch.validators.weigh(signersIn(part));
    return forged.map(({ from }) => from);
  }

  /** Hands over the checked votes that were not handed over before. */
  take(): Certificate<'vote'> | null {
    const parts = this.#checked;
    this.#checked = [];
    return parts.length > 0 ? this.epoch.combine(parts) : null;
  }

  #accept(parts: readonly Part[]): boolean {
    const joined = this.epoch.combine(parts);
    if (joined === null || !this.epoch.verifySignatures(joined)) return false;
    this.#checked.push(joined);
    return true;
  }
}

function signersIn(part: Part): number[] {
  return 'signer' in part ? [part.signer] : signersOf(part);
}
