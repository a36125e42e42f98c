import type { PeerId } from './driver.js';
import type { Packet } from './packet.js';

const MAX_MESSAGES_PER_SENDER = 256;

/** Engine messages for the next epoch, from nodes that got there first. What does not fit, resends make up for. */
export class EarlyMessages {
  #held: { readonly from: PeerId; readonly packet: Packet }[] = [];
  readonly #usage = new Map<PeerId, { count: number; bytes: number }>();

  constructor(private readonly maxBytesPerSender: number) {}

  get size(): number {
    return this.#held.length;
  }

  add(from: PeerId, packet: Packet): void {
    const { count, bytes } = this.#usage.get(from) ?? { count: 0, bytes: 0 };
    if (count >= MAX_MESSAGES_PER_SENDER || bytes + packet.bytes.length > this.maxBytesPerSender) return;
    this.#usage.set(from, { count: count + 1, bytes: bytes + packet.bytes.length });
    this.#held.push({ from, packet });
  }

  takeAll(): { readonly from: PeerId; readonly packet: Packet }[] {
    const held = this.#held;
    this.#held = [];
    this.#usage.clear();
    return held;
  }
}
