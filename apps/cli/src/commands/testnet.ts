import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { RunResult, Scenario } from '@consensus-engines/formats';
import { HOST_MESSAGE_KINDS } from '@consensus-engines/replica/internal';
import { type Network, readNetwork, runScenario, survey } from '@consensus-engines/testnet';
import {
  answering,
  Dashboard,
  findBasePort,
  holdsNetwork,
  movePorts,
  simulatedOnly,
  USUAL_BASE_PORT,
} from '@consensus-engines/testnet/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { integerFlag } from '../flag-types.js';
import { appFlag, basePortFlag, chainFlags, engineFlag, linkFlags, runFlags } from '../flags.js';
import { interruption } from '../interrupt.js';
import { loadApp, type LoadedApp } from '../modules/app.js';
import { readModules } from '../modules/home-modules.js';
import { checkMessageKinds } from '../network/checks.js';
import { launch, writeNetwork } from '../network/launch.js';
import { LiveView } from '../network/live-view.js';
import { describeClosing, describeOpening } from '../network/messages.js';
import { resumeScenario } from '../network/resume.js';
import { time } from '../output/figures.js';
import { hasFailed } from '../output/result.js';
import { paint, printable } from '../output/style.js';
import { type ResolvedScenario, scenarioFrom } from '../scenario.js';

type TestnetFlags = Interfaces.InferredFlags<typeof TestnetCommand.flags>;

interface Prepared {
  readonly network: Network;
  readonly resolved: ResolvedScenario;
  readonly app: LoadedApp;
}

export default class TestnetCommand extends BaseCommand {
  static override summary = 'Run a network of real nodes on this machine, one process each.';
  static override description =
    'Shows the nodes live until Ctrl-C or the duration ends, then compares their chains and sums up. No node outlives this command.';
  static override examples = [
    'consensus testnet --engine simplex',
    'consensus testnet --engine hotstuff --nodes 7 --load 2000 --duration 30s',
    'consensus testnet --engine qbft --dir ./net --scenario leader-crash',
    'consensus testnet --engine tendermint --load 200 --dashboard',
  ];
  static override flags = {
    engine: engineFlag,
    app: appFlag,
    dir: Flags.string({
      helpValue: '<folder>',
      summary: 'Keeps the network here, or resumes the one that is here. [default: a temporary folder]',
    }),
    'base-port': basePortFlag,
    dashboard: Flags.boolean({
      summary:
        'Serves a live page on loopback, from which you can also kill nodes, partition and switch engine.',
    }),
    'dashboard-port': integerFlag({
      min: 1,
      max: 65535,
      dependsOn: ['dashboard'],
      summary: "The dashboard's port. [default: a free one]",
    }),
    trace: Flags.string({
      helpValue: '<folder>',
      summary: 'Records each node\'s inputs and effects there, for "consensus replay".',
    }),
    ...runFlags,
    ...chainFlags,
    ...linkFlags,
  };

  async run(): Promise<RunResult> {
    const { flags } = await this.parse(TestnetCommand);
    const dashboard = flags.dashboard ? await openDashboard(flags['dashboard-port']) : undefined;
    try {
      return await this.#runNetwork(flags, dashboard);
    } finally {
      dashboard?.close();
    }
  }

  async #runNetwork(flags: TestnetFlags, dashboard: Dashboard | undefined): Promise<RunResult> {
    const signal = interruption();
    const dir = flags.dir ?? temporaryFolder();
    const isResumed = holdsNetwork(dir);
    const { network, resolved, app } = isResumed
      ? await this.#resume(dir, flags)
      : await this.#create(dir, flags);
    const scenario = this.#forRealNodes(resolved.scenario, app, flags);
    if (flags.trace !== undefined) mkdirSync(flags.trace, { recursive: true });

    const view = new LiveView();
    const warn = (text: string): void =>
      view.notice(`${paint('yellow', 'Warning:', process.stderr)} ${printable(text)}`);
    const testnet = await launch(network, scenario, {
      anyPorts: !isResumed && flags['base-port'] === undefined,
      traceFolder: flags.trace && resolve(flags.trace),
      watch: (watched) =>
        watched
          .on('warning', (id, message) => watched.isHonest(id) && warn(`node ${id}: ${message}`))
          .on('death', (_, message) => warn(message)),
    });
    try {
      await dashboard?.show(testnet);
      const opening = describeOpening({
        network: testnet.network,
        scenario,
        isResumed,
        isTemporary: flags.dir === undefined,
        hasOwnApp: app.reference !== undefined,
        dashboardUrl: dashboard?.url,
      });
      (this.jsonEnabled() ? process.stderr : process.stdout).write(`${opening}\n`);
      view.show(testnet);
      const onFault = (label: string, atMs: number): void => {
        view.notice(`At ${time(atMs)}: ${printable(label)}`);
        dashboard?.noteFault(label);
      };
      const outcome = await runScenario(testnet, scenario, { signal, transaction: app.transaction, onFault });
      view.close();
      this.log(describeClosing(outcome));
      if (hasFailed(outcome.result)) this.markFailed();
      return { ...(dashboard?.withActions(outcome.result) ?? outcome.result), command: this.commandLine };
    } finally {
      view.close();
      await testnet.stop();
    }
  }

  async #create(dir: string, flags: TestnetFlags): Promise<Prepared> {
    const resolved = await scenarioFrom(flags, 'testnet');
    checkMessageKinds(resolved, HOST_MESSAGE_KINDS);
    const { nodes, observers } = resolved.scenario;
    const app = await loadApp(flags.app);
    const basePort = flags['base-port'] ?? (await findBasePort(nodes + observers, USUAL_BASE_PORT));
    return { network: await writeNetwork(dir, resolved, { basePort, app: app.reference }), resolved, app };
  }

  async #resume(dir: string, flags: TestnetFlags): Promise<Prepared> {
    const network = readNetwork(dir);
    const app = await loadApp(flags.app ?? readModules(network.nodes[0]?.home ?? dir).app);
    const resolved = await resumeScenario(network, flags, flags.app && app.reference);
    checkMessageKinds(resolved, HOST_MESSAGE_KINDS);
    const basePort = flags['base-port'];
    // A network that is running keeps its ports, and starting it again says that it runs.
    const moves = basePort !== undefined && answering(await survey(network)).length === 0;
    return { network: moves ? movePorts(network, basePort) : network, resolved, app };
  }

  #forRealNodes(scenario: Scenario, app: LoadedApp, flags: TestnetFlags): Scenario {
    const ignored = simulatedOnly(scenario);
    if (ignored.length > 0) {
      this.warning(
        `Real processes cannot do ${ignored.join(', ')}, so the run goes without. "consensus simulate" can.`,
      );
    }
    const isLoadUseless =
      app.reference !== undefined && app.transaction === undefined && flags.load === undefined;
    return isLoadUseless ? { ...scenario, load: { ...scenario.load, rate: 0 } } : scenario;
  }
}

async function openDashboard(port: number | undefined): Promise<Dashboard> {
  const { renderDashboard } = await import('@consensus-engines/report');
  return Dashboard.open(renderDashboard(), port);
}

function temporaryFolder(): string {
  const dir = mkdtempSync(join(tmpdir(), 'consensus-'));
  process.once('exit', () => rmSync(dir, { recursive: true, force: true, maxRetries: 3 }));
  return dir;
}
