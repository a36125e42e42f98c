import type { PeerId } from './driver.js';
import type { Runtime } from './runtime.js';

/** What each peer may fetch and sync from this node, and the most that it may save up. */
const BYTES_PER_SECOND = 128 * 1024 * 1024;
/** Charged for any request, which caps a peer at about 2,000 a second. */
const REQUEST_COST_BYTES = 64 * 1024;

/** Limits the serving of blocks and snapshots, per peer. A peer over its limit is told that we are busy. */
export class Allowance {
  readonly #accounts = new Map<PeerId, { bytes: number; atMs: number }>();

  constructor(private readonly runtime: Runtime) {}

  /** Charges for a request, unless the peer has nothing left. */
  admits(peer: PeerId): boolean {
    const nowMs = this.runtime.nowMs();
    const account = this.#accounts.get(peer) ?? { bytes: BYTES_PER_SECOND, atMs: nowMs };
    this.#accounts.set(peer, account);
    account.bytes = Math.min(
      BYTES_PER_SECOND,
      account.bytes + ((nowMs - account.atMs) * BYTES_PER_SECOND) / 1000,
    );
    account.atMs = nowMs;
    if (account.bytes <= 0) return false;
    account.bytes -= REQUEST_COST_BYTES;
    return true;
  }

  charge(peer: PeerId, bytes: number): void {
    const account = this.#accounts.get(peer);
    if (account !== undefined) account.bytes -= bytes;
  }
}
