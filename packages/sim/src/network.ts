import {
  buildLinkModel,
  type LinkFaults,
  type LinkModel,
  NO_LINK_FAULTS,
  routeMessage,
} from '@consensus-engines/formats/internal';
import type { Packet } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import type { SimNode } from './node.js';
import type { Random } from './random.js';

/** Carries packets between instances, as the scenario's links and faults allow. */
export class Network {
  readonly model: LinkModel;
  faults: LinkFaults = NO_LINK_FAULTS;
  readonly #random: Random;

  constructor(private readonly cluster: Cluster) {
    const { network, nodes, observers } = cluster.scenario;
    this.model = buildLinkModel(network, nodes + observers);
    this.#random = cluster.random('network');
  }

  send(from: SimNode, to: SimNode, packet: Packet): void {
    const { clock, options, watchers } = this.cluster;
    for (const watcher of watchers.sent) watcher.sent(from, to, packet);
    if (options.filter?.(from, to, packet) === false) return;
    const { uplink, starts } = from;
    if (uplink === null) return this.#route(from, to, packet, from.nowMs);
    const enqueue = (): void =>
      uplink.send(packet, () => {
        if (from.running && from.starts === starts) this.#route(from, to, packet, clock.nowMs);
      });
    if (from.nowMs > clock.nowMs) clock.at(from.nowMs, enqueue);
    else enqueue();
  }

  #route(from: SimNode, to: SimNode, packet: Packet, leftAtMs: number): void {
    const message = { from: from.id, to: to.id, kind: packet.kind };
    for (const delayMs of routeMessage(this.model, this.faults, message, this.#random.next)) {
      this.cluster.clock.at(leftAtMs + delayMs, () => to.deliver(from, packet));
    }
  }
}
