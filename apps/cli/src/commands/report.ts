import { InputError, readResults, RESULT_VERSION, type ResultSet } from '@consensus-engines/formats';
import { describeMachine } from '@consensus-engines/formats/internal';
import { renderTable, writeResults } from '@consensus-engines/report';
import { Args } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { outFlag } from '../output/files.js';
import { paint } from '../output/style.js';

export default class Report extends BaseCommand {
  static override summary = 'Make one self-contained page, table or CSV file from saved results.';
  static override description =
    'Reads what compare and bench save, and what simulate and testnet print with --json. ' +
    'Simulated and measured runs can share a page. Without --out, it prints the tables.';
  static override examples = [
    'consensus report simulated.json measured.json --out report.html',
    'consensus report simulated.json --out simulated.csv',
  ];
  static override strict = false;
  static override args = {
    results: Args.string({ required: true, ignoreStdin: true, description: 'JSON files of results.' }),
  };
  static override flags = { out: outFlag };

  async run(): Promise<ResultSet> {
    const { argv, flags } = await this.parse(Report);
    const set = merge([...new Set(argv as string[])]);
    if (flags.out === undefined)
      this.log(renderTable(set.results, { paint, width: process.stdout.columns || undefined }));
    for (const path of flags.out ?? []) {
      writeResults(path, set);
      this.notice(`Wrote ${path}`);
    }
    return set;
  }
}

/** From several files, each run keeps the command and the machine of its own file. */
function merge(paths: readonly string[]): ResultSet {
  const files = paths.map((path) => {
    const file = readResults(path);
    if (file.results.length > 0) return file;
    throw new InputError('BAD_VALUE', `${path} holds no runs. Name a file that compare or bench saved.`);
  });
  const machine = files.find((file) => file.machine)?.machine ?? describeMachine();
  const [first, second] = files;
  if (first !== undefined && second === undefined) return { version: RESULT_VERSION, machine, ...first };
  const results = files.flatMap((file) =>
    file.results.map((result) => ({ setCommand: file.command, machine: file.machine, ...result })),
  );
  return { version: RESULT_VERSION, machine, results };
}
