import type { Fault, Timeline } from '@consensus-engines/formats';
import {
  describeFault,
  isPartitioned,
  linkFaultsAt,
  matchName,
  resolveLeader,
} from '@consensus-engines/formats/internal';
import { HOST_MESSAGE_KINDS } from '@consensus-engines/replica/internal';
import { engineNamed } from './chain-setup.js';
import type { Cluster } from './cluster.js';
import type { SimNode } from './node.js';
import type { Operator } from './operator.js';

/** Starts the nodes, and carries out the scenario's faults at their times. */
export class FaultSchedule {
  readonly happened: Timeline['faults'] = [];
  /** When the last fault begins or ends. */
  readonly lastMs: number;
  /** When a fault last began or ended. */
  latestMs = 0;
  /** When a node first crashed while it led. */
  leaderCrashMs: number | null = null;
  readonly #begun: Fault<number>[] = [];
  #isStopped = false;

  constructor(
    private readonly cluster: Cluster,
    private readonly operator: Operator,
  ) {
    const { faults } = cluster.scenario;
    this.lastMs = faults.reduce((last, fault) => Math.max(last, fault.untilMs ?? fault.atMs), 0);
    const kinds = [
      ...cluster.engines.flatMap(({ definition }) =>
        cluster.genesis.permittedEngines.includes(definition.name) ? definition.kinds : [],
      ),
      ...HOST_MESSAGE_KINDS,
    ];
    for (const fault of faults) {
      if ('kinds' in fault) for (const kind of fault.kinds ?? []) matchName(kind, kinds, 'kind of message');
    }
  }

  start(): void {
    const { nodes, scenario } = this.cluster;
    const absent = scenario.faults.flatMap((fault) => (fault.type === 'join' ? fault.nodes : []));
    for (const node of nodes) if (!absent.includes(node.id)) node.start();
    for (const fault of scenario.faults) this.#at(fault.atMs, () => this.#begin(fault));
  }

  /** Faults past the end of a run do not happen, and those in force stay. */
  stop(): void {
    this.#isStopped = true;
  }

  #at(atMs: number, action: () => void): void {
    this.cluster.clock.at(atMs, () => {
      if (this.#isStopped) return;
      this.latestMs = atMs;
      action();
      this.#updateLinks();
    });
  }

  #begin(unresolved: Fault): void {
    const { cluster } = this;
    const leader = this.#leader();
    const fault = resolveLeader(unresolved, leader);
    const { atMs, untilMs } = fault;
    this.#begun.push(fault);
    this.happened.push({ atMs, ...(untilMs !== undefined && { untilMs }), label: describeFault(fault) });
    const targets = 'nodes' in fault ? fault.nodes.flatMap((id) => cluster.instancesOf(id)) : [];
    if (fault.type === 'crash' && fault.nodes.includes(leader)) this.leaderCrashMs ??= atMs;
    for (const node of targets) act(fault, node);

    if (fault.type === 'skew') for (const node of cluster.instancesOf(fault.node)) node.skewMs += fault.byMs;
    if (fault.type === 'switch')
      this.operator.ask({ engine: engineNamed(fault.engine, cluster.engines).definition.name });
    if (fault.type === 'validators') {
      const members = Object.entries(fault.weights).map(([id, weight]) => ({
        identity: cluster.nodes[Number(id)]?.identity ?? '',
        weight,
      }));
      this.operator.ask({ members });
    }
    if (untilMs === undefined) return;
    this.#at(untilMs, () =>
      targets.forEach((node) => (fault.type === 'crash' ? node.start() : node.resume())),
    );
  }

  #updateLinks(): void {
    const { network, nodes, clock } = this.cluster;
    const before = network.faults;
    network.faults = linkFaultsAt(this.#begun, clock.nowMs);
    if (before.partition !== network.faults.partition) {
      for (const node of nodes) {
        const wasCutOff = (peer: SimNode): boolean =>
          isPartitioned(before, node.id, peer.id) && !isPartitioned(network.faults, node.id, peer.id);
        for (const peer of nodes) if (peer.ready && wasCutOff(peer)) node.connectTo(peer);
      }
    }
    this.cluster.changed();
  }

  /** The leader in the eyes of the honest validator that is furthest on. */
  #leader(): number {
    let best = { place: [-1], leader: 0 };
    for (const node of this.cluster.nodes) {
      const status = node.honest && node.ready ? node.replica?.status() : undefined;
      if (!status?.engine) continue;
      const place = [status.epoch.number, status.engine.height, status.engine.round];
      const difference =
        place.map((value, at) => value - (best.place[at] ?? 0)).find((value) => value !== 0) ?? 0;
      if (difference > 0)
        best = {
          place,
          leader: this.cluster.idOf(status.epoch.voters[status.engine.leader]?.identity ?? ''),
        };
    }
    return best.leader;
  }
}

function act(fault: Fault<number>, node: SimNode): void {
  if (fault.type === 'crash') node.crash();
  if (fault.type === 'pause') node.pause();
  if (fault.type === 'join') node.joinsBySnapshot = fault.snapshot;
  if (fault.type === 'join' || fault.type === 'restart') node.start();
}
