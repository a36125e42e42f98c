import {
  type Block,
  type Certificate,
  type Digest,
  type Header,
  signersOf,
  type Verdict,
} from '@consensus-engines/core';
import type { Out } from './messages.js';
import { type BlockRef, type Metadata, metadataOf, subjectOf } from './metadata.js';
import type { Rounds } from './rounds.js';

/** Further behind than this, block sync is faster than following parent links, and needs no memory. */
const MAX_FETCH_DISTANCE = 32;
/** The host's queue is bounded, so a long chain of unfinalized blocks enters it this many at a time. */
const MAX_VERIFYING = 64;

interface Held extends Metadata {
  readonly block: Block;
  verdict: Verdict | 'unasked' | 'asked';
  /** A quorum voted for it or for a descendant. */
  certified: boolean;
  /** It is in the log. */
  kept: boolean;
}

/** A block and its undelivered ancestors, oldest first, as far back as we hold them. */
interface Ancestry {
  readonly held: Held[];
  /** Where the walk stopped: at the tip's height, or at a block that we lack. */
  readonly base: BlockRef;
}

/** The bodies of the blocks above the tip. It has them fetched, verified and logged, and delivers them. */
export class Chain {
  /** The last block handed to the host as final. */
  #tip: Header;
  readonly #held = new Map<Digest, Held>();
  /** The round of each block being fetched. */
  readonly #fetching = new Map<Digest, number>();

  constructor(
    anchor: Header,
    private readonly self: number,
    private readonly rounds: Rounds,
    private readonly out: Out,
  ) {
    this.#tip = anchor;
  }

  get tipHeight(): number {
    return this.#tip.height;
  }

  get size(): number {
    return this.#held.size + this.#fetching.size;
  }

  get isFetching(): boolean {
    return this.#fetching.size > 0;
  }

  /** Whether a block is known to be final and yet undelivered. */
  get isBehind(): boolean {
    return this.rounds.final.height > this.#tip.height;
  }

  find(digest: Digest): Block | undefined {
    return this.#held.get(digest)?.block;
  }

  awaits(digest: Digest): boolean {
    return this.#fetching.has(digest);
  }

  /** `origin` says what is already true of the block: we built it, or it comes from our log. */
  add(block: Block, origin: 'peer' | 'built' | 'log'): void {
    const wasFetching = this.#fetching.delete(block.digest);
    const metadata = metadataOf(block.header);
    if (metadata === null || block.height <= this.#tip.height || this.#held.has(block.digest)) return;
    const verdict = origin === 'built' ? 'valid' : 'unasked';
    const { round, parentRound } = metadata;
    const held: Held = { round, parentRound, block, verdict, certified: false, kept: origin === 'log' };
    this.#held.set(block.digest, held);
    if (wasFetching) this.#certify(held);
  }

  /** Logs a block, so that it outlives a crash of everyone who voted for it. */
  keep(digest: Digest): void {
    const held = this.#held.get(digest);
    if (held === undefined || held.kept) return;
    held.kept = true;
    this.out.keep(held.block, held.round);
  }

  /** The host's verdict on a proposal, or null while that is open. Asks for it once. */
  verdictOn(digest: Digest): Verdict | null {
    const held = this.#held.get(digest);
    if (held === undefined || held.verdict === 'asked') return null;
    if (held.verdict !== 'unasked') return held.verdict;
    held.verdict = 'asked';
    this.out.verify(held.block, 'vote');
    return null;
  }

  recordVerdict(digest: Digest, verdict: Verdict): void {
    const held = this.#held.get(digest);
    if (held === undefined || held.verdict === 'valid') return;
    held.verdict = verdict;
    if (held.certified && verdict === 'fatal') {
      this.out.halt(
        `a quorum voted for block ${digest} of round ${held.round}, which is invalid`,
        'notarize',
      );
    }
  }

  /** Reopens every temporal verdict. A block is asked about again only if it is still wanted. */
  retryVerdicts(): void {
    for (const held of this.#held.values()) if (held.verdict === 'temporal') held.verdict = 'unasked';
  }

  /**
   * Readies a notarized or final block to be a parent: it and its ancestors are fetched, logged and passed
   * to the host to verify. Returns its header once none is missing.
   */
  obtain(ref: BlockRef): Header | null {
    const { held, base } = this.#ancestry(ref);
    const isMissing = base.height > this.#tip.height;
    if (isMissing && this.rounds.final.height - this.#tip.height > MAX_FETCH_DISTANCE) return null;
    for (const ancestor of held) this.#certify(ancestor);
    if (isMissing) this.#fetch(base, ref.round);
    if (base.digest !== this.#tip.digest) return null;

    const unverified = held.filter(({ verdict }) => verdict !== 'valid');
    for (const ancestor of unverified.slice(0, MAX_VERIFYING)) {
      if (ancestor.verdict !== 'unasked') continue;
      ancestor.verdict = 'asked';
      this.out.verifyCertified(ancestor.block, 'notarize');
    }
    return unverified.length > MAX_VERIFYING ? null : (held.at(-1)?.block.header ?? this.#tip);
  }

  /** Hands the host a finalized block with its ancestors, or sets about getting those that we lack. */
  deliver(finalization: Certificate): void {
    const final = subjectOf(finalization);
    const { held, base } = this.#ancestry(final);
    const last = held.at(-1);
    if (base.height > this.#tip.height) {
      this.obtain(final);
      // A signer may lack the blocks too, or lie, so each round tries another.
      const signers = this.#otherSigners(finalization);
      const peer = signers[this.rounds.current.number % signers.length];
      if (peer !== undefined) this.out.sync(peer, final.height, 'finalize');
    } else if (last === undefined || base.digest !== this.#tip.digest) {
      this.out.halt(
        `the block finalized in round ${final.round} does not extend the final chain`,
        'finalize',
      );
    } else {
      const blocks = held.map(({ block }) => block);
      this.out.finalize(blocks, { headers: [], certificate: finalization }, 'finalize');
      this.moveTip(last.block.header);
    }
  }

  /** Forgets all that a final block of this epoch settles, the children of its rivals included. */
  moveTip(tip: Header): void {
    this.#tip = tip;
    const tipRound = metadataOf(tip)?.round ?? 0;
    for (const [digest, { parentRound }] of this.#held) if (parentRound < tipRound) this.#held.delete(digest);
    for (const [digest, round] of this.#fetching) if (round <= tipRound) this.#fetching.delete(digest);
    this.out.prune(tipRound + 1);
  }

  /** Drops old proposals that won neither our vote nor a quorum's. One can still be fetched if it turns out to. */
  dropProposalsBefore(round: number): void {
    for (const [digest, held] of this.#held) if (held.round < round && !held.kept) this.#held.delete(digest);
  }

  #ancestry(ref: BlockRef): Ancestry {
    const ancestors: Held[] = [];
    let base = ref;
    while (base.height > this.#tip.height) {
      const held = this.#held.get(base.digest);
      if (held === undefined) break;
      ancestors.push(held);
      base = { round: held.parentRound, height: base.height - 1, digest: held.block.header.parent };
    }
    return { held: ancestors.reverse(), base };
  }

  /** Honest voters have checked its parent and the rounds that it skips. Our own doubts no longer count. */
  #certify(held: Held): void {
    if (held.certified) return;
    held.certified = true;
    this.keep(held.block.digest);
    if (held.verdict !== 'valid') held.verdict = 'unasked';
  }

  /** Whoever voted in `certifiedRound` holds that round's block and all its ancestors. */
  #fetch({ digest, round }: BlockRef, certifiedRound: number): void {
    if (this.#fetching.has(digest)) return;
    this.#fetching.set(digest, round);
    const certificate = this.rounds.find(certifiedRound)?.notarization ?? this.rounds.finalization;
    this.out.fetchBlock(digest, certificate ? this.#otherSigners(certificate) : [], round, 'notarize');
  }

  #otherSigners(certificate: Certificate): number[] {
    return signersOf(certificate).filter((signer) => signer !== this.self);
  }
}
