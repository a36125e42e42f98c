import { isPartitioned, NO_LINK_FAULTS, routeMessage } from '@consensus-engines/formats/internal';
import type { Packet, PeerId } from '@consensus-engines/replica';
import type { LinkShaping } from '../options.js';
import { FRAME_HEAD_BYTES } from './frames.js';

/** As in a router, what does not fit is dropped. Votes have the same room again, to themselves. */
const MAX_HELD_BYTES = 64 * 2 ** 20;

/** Puts the simulator's link model on real links: it delays, drops and repeats packets before they are queued. */
export class Shaper {
  #shaping: LinkShaping | null = null;
  #numbers = new Map<PeerId, number>();
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #heldBytes = { consensus: 0, other: 0 };
  /** When the uplink will have sent all that it holds, and all of its consensus traffic. */
  #freeAtMs = 0;
  #consensusFreeAtMs = 0;

  constructor(
    private readonly identity: PeerId,
    private readonly deliver: (to: PeerId, packet: Packet) => void,
  ) {}

  set(shaping: LinkShaping | null): void {
    this.#shaping = shaping;
    this.#numbers = new Map(shaping?.nodes.map((identity, number) => [identity, number]));
  }

  isCutOff(peer: PeerId): boolean {
    const [from, to] = [this.#numbers.get(this.identity), this.#numbers.get(peer)];
    const faults = this.#shaping?.faults;
    return faults !== undefined && from !== undefined && to !== undefined && isPartitioned(faults, from, to);
  }

  send(peer: PeerId, packet: Packet): void {
    const [from, to] = [this.#numbers.get(this.identity), this.#numbers.get(peer)];
    if (this.#shaping === null || from === undefined || to === undefined) return this.deliver(peer, packet);
    const { model, faults = NO_LINK_FAULTS } = this.#shaping;
    const lane = packet.traffic === 'consensus' ? 'consensus' : 'other';
    for (const delayMs of routeMessage(model, faults, { from, to, kind: packet.kind }, Math.random)) {
      if (this.#heldBytes[lane] > MAX_HELD_BYTES) return;
      const waitMs = delayMs + this.#uplinkWaitMs(packet, model.bandwidthBitsPerSecond);
      // Timers cannot wait for less than a millisecond.
      if (waitMs < 0.5) {
        this.deliver(peer, packet);
        continue;
      }
      this.#heldBytes[lane] += packet.bytes.length;
      const timer = setTimeout(() => {
        this.#timers.delete(timer);
        this.#heldBytes[lane] -= packet.bytes.length;
        this.deliver(peer, packet);
      }, Math.round(waitMs));
      this.#timers.add(timer);
    }
  }

  close(): void {
    for (const timer of this.#timers) clearTimeout(timer);
  }

  #uplinkWaitMs(packet: Packet, bitsPerSecond: number | undefined): number {
    if (bitsPerSecond === undefined) return 0;
    const nowMs = performance.now();
    const sendingMs = ((FRAME_HEAD_BYTES + packet.bytes.length) * 8000) / bitsPerSecond;
    this.#freeAtMs = Math.max(nowMs, this.#freeAtMs) + sendingMs;
    if (packet.traffic !== 'consensus') return this.#freeAtMs - nowMs;
    this.#consensusFreeAtMs = Math.max(nowMs, this.#consensusFreeAtMs) + sendingMs;
    return this.#consensusFreeAtMs - nowMs;
  }
}
