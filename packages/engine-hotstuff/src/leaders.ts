import {
  type EpochContext,
  type LeaderSchedule,
  NO_BYTES,
  signersOf,
  type ValidatorSet,
  weightedRoundRobin,
} from '@consensus-engines/core';
import { sha256Hex } from '@consensus-engines/crypto';
import { decodeHistory, encodeHistory, historyOfChild } from './history.js';
import type { QC } from './messages.js';
import type { Link } from './metadata.js';
import type { HotStuffOptions } from './options.js';

/** After this many views without a commit, only round-robin is sure to bring enough honest leaders in a row. */
const MAX_ADAPTIVE_VIEWS = 10;

/**
 * Round-robin by weight. Under unequal weights a faulty validator can hold every third turn for a very long time,
 * and a commit needs three good views in a row. So a turn then lasts two views.
 */
export function cycleOf(validators: ValidatorSet): LeaderSchedule {
  const turns = weightedRoundRobin(validators);
  if (new Set(validators.weights).size === 1) return turns;
  return (height, view) => turns(height, Math.ceil(view / 2));
}

/** Who may propose. Under an adaptive rotation a view can have two leaders: one after a QC, one after a TC. */
export class Leaders {
  readonly #validators: ValidatorSet;
  readonly #schedule: LeaderSchedule;
  readonly #adaptive: boolean;
  readonly #drawn = new WeakMap<Link, number>();

  constructor(
    private readonly context: EpochContext,
    private readonly options: HotStuffOptions,
    private readonly chainLength: number,
  ) {
    const { rotation, fixedLeader } = options;
    const { validators } = context.epoch;
    this.#validators = validators;
    this.#schedule =
      context.leaders ??
      (rotation === 'fixed' ? (): number => fixedLeader % validators.size : cycleOf(validators));
    this.#adaptive = context.leaders === null && (rotation === 'carousel' || rotation === 'reputation');
  }

  /** The leader of a view that a TC opened, and of every view unless the rotation is adaptive. */
  scheduled(view: number): number {
    return this.#schedule(0, view);
  }

  /** Who may extend `qc` in this view. Null if that depends on the certified block, and we lack it. */
  of(view: number, qc: QC, certified: Link | undefined): number | null {
    if (!this.#adaptive || qc.round !== view - 1) return this.scheduled(view);
    return certified === undefined ? null : this.after(certified);
  }

  /** Who leads the next view if this block is certified. */
  after(block: Link): number {
    if (!this.#adaptive) return this.scheduled(block.view + 1);
    const leader = this.#drawn.get(block) ?? this.#choose(block);
    this.#drawn.set(block, leader);
    return leader;
  }

  /** The history that a child of `parent` must carry. */
  historyFor(parent: Link, view: number, qc: QC, proposer: number): Uint8Array {
    if (!this.#adaptive) return NO_BYTES;
    return encodeHistory(historyOfChild(parent, { view, qc, proposer }, this.#validators, this.chainLength));
  }

  /** Carousel draws among those who just voted, less the latest proposers. Reputation favours steady voters too. */
  #choose(block: Link): number {
    const view = block.view + 1;
    const { committedView, signed, proposers } = decodeHistory(block.history, this.#validators);
    const resting = new Set(proposers);
    const candidates = signersOf(block.qc).filter((signer) => !resting.has(signer));
    if (candidates.length === 0 || view - committedView > MAX_ADAPTIVE_VIEWS) return this.scheduled(view);

    const chances = candidates.map((candidate) => {
      const reputation = this.options.rotation === 'reputation' ? countBits(signed[candidate] ?? 0) : 1;
      return this.#validators.weightOf(candidate) * reputation;
    });
    return candidates[draw(chances, `${this.context.epoch.number}/${view}`)] ?? this.scheduled(view);
  }
}

/** A position in `chances`, picked in proportion to them by the seed's hash. */
function draw(chances: readonly number[], seed: string): number {
  const total = chances.reduce((sum, chance) => sum + chance, 0);
  let point = Number(BigInt(`0x${sha256Hex(Buffer.from(seed))}`) % BigInt(Math.max(total, 1)));
  return chances.findIndex((chance) => (point -= chance) < 0);
}

function countBits(byte: number): number {
  return byte === 0 ? 0 : (byte & 1) + countBits(byte >> 1);
}
