import type { Packet, Traffic } from '@consensus-engines/replica';

const MAX_LANE_PACKETS = 4096;

interface Lane {
  packets: { readonly packet: Packet; readonly queuedMs: number }[];
  bytes: number;
}

/** What waits for one peer. Consensus goes first, and the other two lanes take turns. */
export class SendQueue {
  readonly #lanes: Record<Traffic, Lane> = {
    consensus: { packets: [], bytes: 0 },
    gossip: { packets: [], bytes: 0 },
    background: { packets: [], bytes: 0 },
  };
  #gossipIsNext = true;

  constructor(private readonly maxLaneBytes: number) {}

  /** A full lane drops its oldest, which the protocol resends if it still matters. Returns how many. */
  push(packet: Packet, nowMs: number): number {
    const lane = this.#lanes[packet.traffic];
    lane.packets.push({ packet, queuedMs: nowMs });
    lane.bytes += packet.bytes.length;
    let dropped = 0;
    for (; lane.bytes > this.maxLaneBytes || lane.packets.length > MAX_LANE_PACKETS; dropped++) take(lane);
    return dropped;
  }

  shift(): Packet | undefined {
    const { consensus, gossip, background } = this.#lanes;
    if (consensus.packets.length > 0) return take(consensus);
    this.#gossipIsNext = !this.#gossipIsNext;
    return this.#gossipIsNext ? (take(background) ?? take(gossip)) : (take(gossip) ?? take(background));
  }

  dropOlderThan(timeMs: number): void {
    for (const lane of Object.values(this.#lanes)) {
      while ((lane.packets[0]?.queuedMs ?? Infinity) < timeMs) take(lane);
    }
  }
}

function take(lane: Lane): Packet | undefined {
  const packet = lane.packets.shift()?.packet;
  lane.bytes -= packet?.bytes.length ?? 0;
  return packet;
}
