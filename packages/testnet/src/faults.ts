/** A scenario's faults, on real processes. */
import type { EpochChange } from '@consensus-engines/core';
import type { Fault, Scenario, Timeline } from '@consensus-engines/formats';
import { describeFault, linkFaultsAt, resolveLeader } from '@consensus-engines/formats/internal';
import { editConfig, idOf, nodeOf } from './network.js';
import { applyChange } from './operator.js';
import { answering } from './survey.js';
import type { Testnet } from './testnet.js';
import { nowMs, sleepUntil } from './time.js';

/** The keys of a scenario that only the simulator can honour. */
export function simulatedOnly({ processing, disk, app, load }: Scenario): string[] {
  const settings = {
    processing,
    'disk.sync': disk.syncMs,
    'app.build': app.buildMs,
    'app.verify': app.verifyMs,
    'app.failBuild': app.failBuild,
    'app.temporal': app.temporal,
    'load.backlog': load.backlog,
  };
  return Object.entries(settings).flatMap(([key, value]) => (value ? [key] : []));
}

/** The nodes that a scenario keeps away until they join. */
export function lateJoiners({ faults }: Scenario): number[] {
  return faults.flatMap((fault) => (fault.type === 'join' ? fault.nodes : []));
}

export class FaultPlayer {
  readonly log: Timeline['faults'] = [];
  /** Why a restart or a change did not work. */
  readonly errors: string[] = [];
  /** When a fault last began or ended. */
  lastMs = -Infinity;
  /** With `leader` resolved, in the order in which they began. */
  readonly #begun = new Map<Fault, Fault<number>>();
  readonly #underWay: Promise<unknown>[] = [];
  /** Changes go one at a time, as each needs the nonce that the last one left. */
  #changes: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly testnet: Testnet,
    private readonly announce: (label: string) => void,
  ) {}

  /** Resolves once the last fault is over or the signal aborts, and what was begun has settled. */
  async play(faults: readonly Fault[], startMs: number, signal: AbortSignal): Promise<void> {
    const ends = faults.flatMap((fault) =>
      fault.untilMs === undefined ? [] : [{ fault, atMs: fault.untilMs, begins: false }],
    );
    const steps = [...ends, ...faults.map((fault) => ({ fault, atMs: fault.atMs, begins: true }))].sort(
      (a, b) => a.atMs - b.atMs,
    );
    for (const { fault, atMs, begins } of steps) {
      await sleepUntil(startMs + atMs, signal);
      if (signal.aborted) break;
      await (begins ? this.#begin(fault) : this.#end(fault));
      if (['partition', 'heal', 'drop', 'slow'].includes(fault.type))
        this.testnet.setLinkFaults(linkFaultsAt([...this.#begun.values()], atMs));
      this.lastMs = nowMs();
    }
    await Promise.all(this.#underWay);
  }

  async #begin(planned: Fault): Promise<void> {
    const { testnet } = this;
    const namesLeader = (
      'nodes' in planned ? planned.nodes : planned.type === 'slow' ? planned.from : []
    )?.some((node) => node === 'leader');
    const fault = resolveLeader(planned, namesLeader ? await this.#leader() : 0);
    this.#begun.set(planned, fault);
    this.log.push({ atMs: fault.atMs, untilMs: fault.untilMs, label: describeFault(fault) });
    this.announce(describeFault(fault));
    switch (fault.type) {
      case 'crash':
        return void (await Promise.all(fault.nodes.map((id) => testnet.kill(id))));
      case 'join':
        for (const id of fault.snapshot ? fault.nodes : []) {
          editConfig(nodeOf(testnet.network, id).home, (config) => ({ ...config, joinBySnapshot: true }));
        }
        return this.#restart(fault.nodes);
      case 'restart':
        return this.#restart(fault.nodes);
      case 'pause':
        return fault.nodes.forEach((id) => testnet.pause(id));
      case 'skew':
        return testnet.skew(fault.node, fault.byMs);
      case 'switch':
        return this.#change({ engine: fault.engine });
      case 'validators': {
        const members = Object.entries(fault.weights).map(([id, weight]) => ({
          identity: nodeOf(testnet.network, Number(id)).identity,
          weight,
        }));
        return this.#change({ members });
      }
    }
  }

  #end(planned: Fault): void {
    const fault = this.#begun.get(planned);
    if (fault === undefined) return;
    this.announce(`end of ${describeFault(fault)}`);
    if (fault.type === 'crash') this.#restart(fault.nodes);
    if (fault.type === 'pause') for (const id of fault.nodes) this.testnet.resume(id);
  }

  #restart(ids: readonly number[]): void {
    for (const id of ids)
      this.#underWay.push(this.testnet.restart(id).catch((error: Error) => this.#note(error)));
  }

  #change(change: EpochChange): void {
    this.#changes = this.#changes
      .then(() => applyChange(this.testnet.network, change))
      .catch((error: Error) => this.#note(error));
    this.#underWay.push(this.#changes);
  }

  #note(error: NodeJS.ErrnoException): void {
    // The scenario itself may crash a node that is still starting.
    if (error.code === 'NODE_STOPPED') return;
    this.errors.push(error.message);
    this.announce(error.message);
  }

  async #leader(): Promise<number> {
    const leader = answering(await this.testnet.survey()).find(({ state }) => state.leader !== null)?.state
      .leader;
    return idOf(this.testnet.network, leader ?? '') ?? 0;
  }
}
