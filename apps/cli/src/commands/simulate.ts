import type { RunResult } from '@consensus-engines/formats';
import type { CommittedBlock } from '@consensus-engines/replica';
import { simulate } from '@consensus-engines/sim';
import type { Cluster, NodeHooks, SimNode } from '@consensus-engines/sim/internal';
import { Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { appFlag, chainFlags, engineFlag, linkFlags, runFlags, simulationFlags } from '../flags.js';
import { loadApp } from '../modules/app.js';
import { Progress } from '../output/progress.js';
import { describeResult, hasFailed } from '../output/result.js';
import { scenarioFrom } from '../scenario.js';
import { openTrace } from '../trace-file.js';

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
    trace: Flags.string({
      helpValue: '<file>',
      summary: 'Records every node\'s inputs and effects, for "consensus replay".',
    }),
    ...runFlags,
    ...simulationFlags,
    ...chainFlags,
    ...linkFlags,
  };

  async run(): Promise<RunResult> {
    const { flags } = await this.parse(Simulate);
    const { scenario, engines } = await scenarioFrom(flags, 'simulate');
    const app = await loadApp(flags.app);
    const trace = flags.trace === undefined ? undefined : openTrace(flags.trace, { append: false });
    const progress = new Progress('Simulating');
    const hooks = (node: SimNode, { genesis, clock }: Cluster): NodeHooks => {
      const recorder = trace?.listener(genesis, node.index);
      const committed = (block: CommittedBlock): void => {
        recorder?.committed?.(block);
        const { height } = block.block;
        const done = Math.max(
          height / (scenario.blocks ?? Infinity),
          clock.nowMs / (scenario.durationMs ?? Infinity),
        );
        progress.update(done, 1, `height ${height}`);
      };
      return { listener: { ...recorder, committed } };
    };
    const startedMs = performance.now();
    const simulated = await simulate(scenario, {
      engines,
      hooks,
      app: app.create,
      transaction: app.transaction,
    }).finally(() => {
      progress.clear();
      trace?.close();
    });
    const result = {
      ...simulated,
      wallMs: Math.round(performance.now() - startedMs),
      command: this.commandLine,
    };
    this.log(describeResult(result));
    if (
      app.reference !== undefined &&
      !app.transaction &&
      scenario.load.rate > 0 &&
      result.transactions === 0
    ) {
      this.warning(
        'The application took none of the key=value load. Export transaction(sequence, sizeBytes) from its module to make a load that it accepts.',
      );
    }
    if (hasFailed(result)) this.markFailed();
    return result;
  }
}
