import type { PeerId } from './driver.js';

/** Whose turn it is to be asked: the peer that was asked longest ago, so that none is passed over for ever. */
export class PeerTurns {
  readonly #askedIn = new Map<PeerId, number>();
  readonly #silent = new Set<PeerId>();
  /** Nodes start their rounds at different peers. */
  readonly #offset: number;
  #requests = 0;

  constructor(self: PeerId) {
    this.#offset = Number.parseInt(self.slice(0, 4), 16);
  }

  next(peers: readonly PeerId[]): PeerId | undefined {
    const askedIn = (peer: PeerId): number => this.#askedIn.get(peer) ?? 0;
    const first = peers[this.#offset % peers.length];
    return first && peers.reduce((best, peer) => (askedIn(peer) < askedIn(best) ? peer : best), first);
  }

  /** Passes over those that left their last request unanswered. */
  nextAnswering(peers: readonly PeerId[]): PeerId | undefined {
    return this.next(peers.filter((peer) => !this.#silent.has(peer)));
  }

  asked(peer: PeerId): void {
    this.#askedIn.set(peer, ++this.#requests);
  }

  isSilent(peer: PeerId): boolean {
    return this.#silent.has(peer);
  }

  setSilent(peer: PeerId, isSilent: boolean): void {
    if (isSilent) this.#silent.add(peer);
    else this.#silent.delete(peer);
  }
}
