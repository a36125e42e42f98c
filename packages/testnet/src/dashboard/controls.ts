/** What the dashboard's buttons do to a testnet. */
import { InputError, type Timeline } from '@consensus-engines/formats';
import { type DashboardAction, type DashboardState, matchName } from '@consensus-engines/formats/internal';
import { nodeOf } from '../network.js';
import { commitThrough, liveNodes, switchEngine } from '../operator.js';
import type { Testnet } from '../testnet.js';
import { leaderIn, Monitor } from './monitor.js';
import type { DashboardBackend } from './server.js';

const MAX_LOGGED_FAULTS = 1000;

export class Controls implements DashboardBackend {
  /** What the user did to the network, for the run's result. */
  readonly faults: Timeline['faults'] = [];
  readonly monitor: Monitor;

  constructor(private readonly testnet: Testnet) {
    this.monitor = new Monitor(testnet);
  }

  state(): DashboardState {
    return this.monitor.state();
  }

  async act(action: DashboardAction): Promise<string> {
    switch (action.type) {
      case 'send':
        return this.#send(action.text);
      case 'kill':
        return this.#kill(action.node);
      case 'restart':
        return this.#restart(action.node);
      case 'partition':
        return this.#partition(action.nodes);
      case 'heal':
        this.testnet.heal();
        return this.#log('Healed the network.');
      case 'switch':
        return this.#switch(action.engine);
    }
  }

  async #send(text: string): Promise<string> {
    const { network } = this.testnet;
    const nodes = await liveNodes(network);
    const { node } = nodes.find((each) => this.testnet.isHonest(each.node.id)) ?? nodes[0];
    const { height, code, log } = await commitThrough(network, node, Buffer.from(text));
    if (code !== 0) {
      const fate = height === 0 ? 'was refused' : `failed at height ${height}`;
      throw new InputError('BAD_VALUE', `The transaction ${fate}, with code ${code}: ${log}`);
    }
    this.monitor.note('transaction', `Committed at height ${height}: ${text}`);
    return `Committed at height ${height}, through node ${node.id}.`;
  }

  async #kill(target: number | 'leader'): Promise<string> {
    const { testnet } = this;
    const id = target === 'leader' ? leaderIn(testnet, await testnet.survey()) : target;
    if (id === undefined) throw new InputError('BAD_VALUE', 'No node knows of a leader. Restart some nodes.');
    const name = target === 'leader' ? `the leader, node ${id}` : `node ${id}`;
    if (testnet.stateOf(id) === 'down') throw new InputError('BAD_VALUE', `Cannot kill ${name}: it is down.`);
    const message = this.#log(`Killed ${name}.`);
    await testnet.kill(id);
    return message;
  }

  async #restart(id: number): Promise<string> {
    if (this.testnet.stateOf(id) !== 'down')
      throw new InputError('BAD_VALUE', `Node ${id} is not down. Kill it first.`);
    await this.testnet.restart(id);
    return this.#log(`Restarted node ${id}.`);
  }

  #partition(chosen: readonly number[]): string {
    const { network } = this.testnet;
    for (const id of chosen) nodeOf(network, id);
    const all = network.nodes.map(({ id }) => id);
    const sides = [all.filter((id) => chosen.includes(id)), all.filter((id) => !chosen.includes(id))];
    if (sides.some(({ length }) => length === 0))
      throw new InputError('BAD_VALUE', 'A partition needs a node on each side. Tick fewer nodes.');
    this.testnet.partition(sides);
    return this.#log(`Split the network into ${sides.map((side) => `{${side.join(', ')}}`).join(' and ')}.`);
  }

  async #switch(name: string): Promise<string> {
    const engine = matchName(name, this.state().engines, 'engine');
    const { height } = await switchEngine(this.testnet.network, { engine, options: {} });
    return this.#log(`Switched to ${engine}, from height ${height + 1}.`);
  }

  #log(label: string): string {
    this.monitor.note('action', label);
    if (this.faults.length < MAX_LOGGED_FAULTS) this.faults.push({ atMs: this.monitor.elapsedMs, label });
    return label;
  }
}
