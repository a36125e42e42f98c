import { BUILT_IN_SCENARIOS, RESULT_VERSION, type ResultSet } from '@consensus-engines/formats';
import { describeMachine } from '@consensus-engines/formats/internal';
import { renderTable, writeResults } from '@consensus-engines/report';
import { BaseCommand } from '../base-command.js';
import { compareFlags, DEFAULT_BLOCKS } from '../compare/flags.js';
import { planTrials } from '../compare/plan.js';
import { runTrials } from '../compare/pool.js';
import { hasFailed } from '../output/result.js';
import { paint } from '../output/style.js';

export default class Compare extends BaseCommand {
  static override summary = 'Give each engine the same simulated work, and set them side by side.';
  static override description = [
    `Without a scenario, a duration or a number of blocks, each run lasts ${DEFAULT_BLOCKS} blocks. ` +
      'A run with no faults is made three times more with its leader crashed, which gives the median time to recover. ' +
      'An --option goes to the engines that have it.',
    '',
    'Built-in scenarios:',
    ...BUILT_IN_SCENARIOS.map(({ name, description }) => `  ${name.padEnd(14)}${description}`),
  ].join('\n');
  static override examples = [
    'consensus compare --out report.html',
    'consensus compare --engines simplex,hotstuff,./my-engine.js --nodes 4,16,64 --network wan',
    'consensus compare --scenario leader-crash,lossy --out faults.html --out faults.csv',
    'consensus compare --nodes 4 --bandwidth 20Mbit --duration 3s --load 200,2000,4000,8000 --out load.html',
  ];
  static override flags = compareFlags;

  async run(): Promise<ResultSet> {
    const { flags } = await this.parse(Compare);
    const results = await runTrials(await planTrials(flags), flags.jobs);
    const machine = describeMachine(this.config.version);
    const set: ResultSet = { version: RESULT_VERSION, machine, command: this.commandLine, results };

    this.log(renderTable(results, { paint, width: process.stdout.columns || undefined }));
    for (const path of flags.out ?? []) {
      writeResults(path, set);
      this.notice(`Wrote ${path}`);
    }
    const hasTrouble = results.some(
      (result) =>
        hasFailed(result) ||
        (result.leaderCrash && hasFailed(result.leaderCrash)) ||
        result.curve?.some(({ problem }) => problem !== undefined),
    );
    if (hasTrouble) this.markFailed();
    return set;
  }
}
