import type { Block, FinalityProof, Header, Payload } from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import type { PeerId } from './driver.js';
import type { Envelope } from './envelope.js';
import { PeerTurns } from './peer-turns.js';
import { Alarm, type Runtime } from './runtime.js';

/** No range is requested while this many final blocks, or bytes of them, wait to be executed. */
const MAX_BACKLOG = { count: 128, bytes: 8 * 1024 * 1024 };
/** A node further behind than this says that it is catching up, and spreads its requests over all peers. */
const FAR_BEHIND_BLOCKS = 4;

type Range = Pick<Envelope<'sync-response'>, 'blocks' | 'batches'>;

export interface SyncedChain {
  /** The last final block, executed or not. */
  finalTip(): Header;
  backlog(): { readonly count: number; readonly bytes: number };
  /** Whether this node runs no engine, and so depends on sync for every block. */
  isFollower(): boolean;
  /** Whom to ask, without this node. */
  sources(): readonly PeerId[];
  finalize(block: Block, proof: FinalityProof, batches: readonly Payload[]): void;
  /** A peer no longer has the blocks that we need. */
  onPruned(): void;
}

/** Brings a node that is behind up to its peers. Their claims only say whom to ask; blocks count by proof alone. */
export class BlockSync {
  /** Heights that peers seem to have, and from when each is worth acting on. */
  readonly #claims = new Map<PeerId, { readonly height: number; readonly ripeMs: number }>();
  readonly #timeout: Alarm;
  readonly #wake: Alarm;
  readonly #poll: Alarm;
  /** Received, but from a later epoch than execution has reached. */
  #held: (Range & { readonly from: PeerId }) | null = null;
  #asked: PeerId | null = null;
  /** A follower stays with the peer that last gave it a block. */
  #feeder: PeerId | null = null;
  readonly #turns: PeerTurns;
  #heightAtLastPoll = -1;
  #lastProgressMs = -Infinity;
  #pausedUntilMs = 0;
  #hasHeardBack = false;
  #isFarBehind = false;
  #isSuspended = true;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly chain: SyncedChain,
  ) {
    this.#timeout = new Alarm(runtime, () => {
      if (this.#asked !== null) this.#turns.setSilent(this.#asked, true);
      this.#giveUpOnPeer(0);
    });
    this.#wake = new Alarm(runtime, () => this.advance());
    this.#poll = new Alarm(runtime, () => this.#pollIfStalled());
    this.#turns = new PeerTurns(runtime.options.identity);
  }

  get isCatchingUp(): boolean {
    return this.#isFarBehind || this.#isSuspended;
  }

  resume(): void {
    this.#isSuspended = false;
    this.#heightAtLastPoll = this.chain.finalTip().height;
    this.#pollIfStalled();
  }

  suspend(): void {
    this.#isSuspended = true;
    this.#asked = this.#held = null;
    this.#timeout.cancel();
    this.#poll.cancel();
  }

  /** The first request may have gone to a peer that is down. */
  onConnected(peer: PeerId): void {
    this.#turns.setSilent(peer, false);
    if (!this.#hasHeardBack && !this.#isSuspended) this.#request(peer);
  }

  /** Waits a little first, because the engine usually gets there by itself. Just after a sync it does not. */
  hint(peer: PeerId, height: number): void {
    const tip = this.chain.finalTip().height;
    if (height <= tip || (this.#claims.get(peer)?.height ?? 0) > tip) return;
    const { baseTimeoutMs } = this.runtime.parameters;
    const nowMs = this.runtime.nowMs();
    const graceMs = nowMs - this.#lastProgressMs < baseTimeoutMs ? baseTimeoutMs / 100 : baseTimeoutMs / 4;
    this.#claims.set(peer, { height, ripeMs: nowMs + graceMs });
    this.#wake.ensure(graceMs);
  }

  onResponse(from: PeerId, { status, height, ...range }: Envelope<'sync-response'>): void {
    if (this.#isSuspended) return;
    this.#hasHeardBack = true;
    const isLate = this.#turns.isSilent(from);
    this.#turns.setSilent(from, false);
    const before = this.chain.finalTip().height;
    if (this.#held === null) this.#take(from, range);
    const tip = this.chain.finalTip().height;
    const isUseful = tip > before || this.#held?.from === from;
    if (!isUseful) {
      if (from !== this.#asked) {
        // On a link that is slower than the timeout, every answer is late.
        if (isLate && status === 'pruned') this.chain.onPruned();
        return;
      }
      this.#giveUpOnPeer(this.runtime.parameters.baseTimeoutMs / 20);
      // The engine may have overtaken the range, with the peer still ahead.
      if (status === 'ok') this.hint(from, height);
      if (status === 'pruned') this.chain.onPruned();
      return;
    }

    const nowMs = (this.#lastProgressMs = this.runtime.nowMs());
    this.#isFarBehind = height > tip + FAR_BEHIND_BLOCKS;
    this.#feeder = from;
    const helper = this.#isFarBehind ? this.#turns.nextAnswering(this.chain.sources()) : undefined;
    for (const peer of [from, helper ?? from]) this.#claims.set(peer, { height, ripeMs: nowMs });
    this.#asked = null;
    this.#timeout.cancel();
    this.advance();
  }

  /** Takes the next step, if any is due. Also called after each executed block. */
  advance(): void {
    if (this.#isSuspended) return;
    if (this.#held !== null) this.#take(this.#held.from, this.#held);
    const { count, bytes } = this.chain.backlog();
    if (
      this.#asked !== null ||
      this.#held !== null ||
      count >= MAX_BACKLOG.count ||
      bytes >= MAX_BACKLOG.bytes
    )
      return;

    const nowMs = this.runtime.nowMs();
    const tip = this.chain.finalTip().height;
    const ripe: PeerId[] = [];
    let nextMs = Infinity;
    for (const [peer, { height, ripeMs }] of this.#claims) {
      if (height <= tip) this.#claims.delete(peer);
      else if (ripeMs <= nowMs + 1) ripe.push(peer);
      else nextMs = Math.min(nextMs, ripeMs);
    }
    if (this.#claims.size === 0) this.#isFarBehind = false;
    if (this.#pausedUntilMs > nowMs + 1) return this.#wake.reset(this.#pausedUntilMs - nowMs);

    const peer =
      this.#turns.next(ripe) ??
      (this.chain.isFollower() ? (this.#feeder ?? this.#turns.next(this.chain.sources())) : undefined);
    if (peer !== undefined) this.#request(peer);
    else if (nextMs < Infinity) this.#wake.ensure(nextMs - nowMs);
  }

  /** The last resort, for a node that nobody talks to: ask around while nothing is being finalized. */
  #pollIfStalled(): void {
    const { baseTimeoutMs, idleIntervalMs } = this.runtime.parameters;
    const { height } = this.chain.finalTip();
    if (height === this.#heightAtLastPoll) {
      const peer = this.#turns.next(this.chain.sources());
      if (peer !== undefined) this.#claims.set(peer, { height: height + 1, ripeMs: 0 });
    }
    this.#heightAtLastPoll = height;
    this.#poll.reset(idleIntervalMs + baseTimeoutMs);
    this.advance();
  }

  #request(peer: PeerId): void {
    const { baseTimeoutMs, idleIntervalMs } = this.runtime.parameters;
    const wait = this.chain.isFollower();
    this.#asked = peer;
    this.#turns.asked(peer);
    this.#timeout.reset(baseTimeoutMs + (wait ? idleIntervalMs : 0));
    this.runtime.send(peer, { type: 'sync-request', from: this.chain.finalTip().height + 1, wait });
  }

  /** A late answer still counts, so a slow link costs only a repeated request. */
  #giveUpOnPeer(pauseMs: number): void {
    if (this.#asked !== null) this.#claims.delete(this.#asked);
    this.#asked = this.#feeder = null;
    this.#timeout.cancel();
    this.#pausedUntilMs = this.runtime.nowMs() + pauseMs;
    this.advance();
  }

  #take(from: PeerId, { blocks, batches }: Range): void {
    this.#held = null;
    for (const [position, { block, proof }] of blocks.entries()) {
      const { header } = block;
      const { epoch } = this.state;
      const tip = this.chain.finalTip();
      if (header.epoch > epoch.number) {
        // Its validators are known only once the blocks before it have executed.
        if (this.chain.backlog().count > 0) this.#held = { from, blocks: blocks.slice(position), batches };
        return;
      }
      if (header.height <= tip.height) continue;
      if (header.epoch < epoch.number || header.height !== tip.height + 1 || header.parent !== tip.digest)
        return;
      if (!this.runtime.engineNamed(epoch.config.engine).verifyFinality(header, proof, epoch)) {
        return this.runtime.blame(from, `block ${header.height} without a valid proof of finality`);
      }
      this.chain.finalize(block, proof, batches);
    }
  }
}
