import type { RunResult } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { BaseCommand } from '../base-command.js';
import { appFlag, chainFlags, engineFlag, linkFlags, runFlags, simulationFlags } from '../flags.js';
import { loadApp } from '../modules/app.js';
import { describeResult, hasFailed } from '../output/result.js';
import { scenarioFrom } from '../scenario.js';

export default class Simulate extends BaseCommand {
  static override summary = 'Make one deterministic run in virtual time.';
  static override description =
    'Runs the production replica and engine on a virtual clock, network and disk, and checks safety and liveness. ' +
    'With --delay alone, finality divided by the delay counts the message delays of the protocol.';
  static override examples = [
    'consensus simulate --engine simplex --delay 50ms --blocks 200',
    'consensus simulate --engine hotstuff --nodes 16 --network wan',
    'consensus simulate --engine tendermint --scenario leader-crash --json',
  ];
  static override flags = {
    engine: engineFlag,
    app: appFlag,
    ...runFlags,
    ...simulationFlags,
    ...chainFlags,
    ...linkFlags,
  };

  async run(): Promise<RunResult> {
    const { flags } = await this.parse(Simulate);
    const { scenario, engines } = await scenarioFrom(flags, 'simulate');
    const app = await loadApp(flags.app);
    const startedMs = performance.now();
    const simulated = await simulate(scenario, { engines, app: app.create, transaction: app.transaction });
    const result = {
      ...simulated,
      wallMs: Math.round(performance.now() - startedMs),
      command: this.commandLine,
    };
    this.log(describeResult(result));
    if (hasFailed(result)) this.markFailed();
    return result;
  }
}
