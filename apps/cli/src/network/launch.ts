/** From a scenario to homes on disk, and from those to running processes. */
import { fileURLToPath } from 'node:url';
import type { Scenario } from '@consensus-engines/formats';
import {
  createNetwork,
  type Network,
  type NetworkPlan,
  Testnet,
  type TestnetOptions,
} from '@consensus-engines/testnet';
import { findBasePort, lateJoiners, movePorts } from '@consensus-engines/testnet/internal';
import { installedEngines, rememberModules } from '../modules/home-modules.js';
import type { ResolvedScenario } from '../scenario.js';

const NODE_PROGRAM = fileURLToPath(new URL('node-program.js', import.meta.url));
const MAX_PORT_ATTEMPTS = 3;

export interface WriteOptions extends Omit<NetworkPlan, 'scenario' | 'permittedEngines'> {
  /** An absolute path. */
  readonly app?: string;
  /** The engines that the chain may switch to. By default, the built-in ones and those of the scenario. */
  readonly permit?: ResolvedScenario['engines'][number][];
}

export interface LaunchOptions extends Pick<TestnetOptions, 'execArgv'> {
  /** Moves the network to other ports if another program takes one first. */
  readonly anyPorts?: boolean;
  /** An absolute path. Each node appends to a trace of its own there. */
  readonly traceFolder?: string;
  /** Called before the nodes start, to listen to the testnet's events. */
  readonly watch?: (testnet: Testnet) => void;
}

export async function writeNetwork(
  dir: string,
  { scenario, engines }: ResolvedScenario,
  options: WriteOptions,
): Promise<Network> {
  const { app, permit, ...plan } = options;
  const named = [...engines, ...(permit ?? [])];
  const permitted = permit ? named : await installedEngines(engines.map(({ reference }) => reference));
  const permittedEngines = [...new Set(permitted.map(({ definition }) => definition.name))];
  const network = createNetwork(dir, { ...plan, scenario, permittedEngines });
  for (const { home } of network.nodes) rememberModules(home, named, app);
  return network;
}

/** Resolves once the nodes answer and are linked, with the scenario's links and Byzantine nodes in place. */
export async function launch(
  network: Network,
  scenario: Scenario,
  options: LaunchOptions = {},
): Promise<Testnet> {
  for (let attempt = 1, placed = network; ; attempt++) {
    const testnet = new Testnet(placed, {
      program: NODE_PROGRAM,
      settings: { traceFolder: options.traceFolder },
      execArgv: options.execArgv,
      links: scenario.network,
      byzantine: scenario.byzantine,
      absent: lateJoiners(scenario),
    });
    options.watch?.(testnet);
    try {
      await testnet.start();
      return testnet;
    } catch (error) {
      const isPortTaken = (error as NodeJS.ErrnoException).code === 'PORT_IN_USE';
      if (!isPortTaken || !options.anyPorts || attempt === MAX_PORT_ATTEMPTS) throw error;
      placed = movePorts(placed, await findBasePort(placed.nodes.length));
    }
  }
}
