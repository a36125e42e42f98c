import { readNetwork } from '@consensus-engines/testnet';
import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { dirFlag, throughNodeFlag } from '../flags.js';
import { chooseNode, query } from '../network/requests.js';
import { printable } from '../output/style.js';

export default class Query extends BaseCommand {
  static override summary = "Read from the application's committed state.";
  static override description = 'Prints the value as text. Exits with 1 if there is none.';
  static override examples = ['consensus query --dir ./net name'];
  static override args = {
    text: Args.string({
      ignoreStdin: true,
      description: 'What to ask for: with the key-value store, a key.',
    }),
  };
  static override flags = {
    dir: dirFlag,
    path: Flags.string({
      default: '',
      helpValue: '<text>',
      summary: 'For an application with several kinds of query.',
    }),
    node: throughNodeFlag,
  };

  async run(): Promise<{
    code: number;
    log: string;
    height: number;
    value: string | null;
    base64: string | null;
  }> {
    const { args, flags } = await this.parse(Query);
    const node = await chooseNode(readNetwork(flags.dir), flags.node);
    const { code, log, height, value } = await query(node, flags.path, Buffer.from(args.text ?? ''));
    if (code === 0 && value !== null) {
      this.log(printable(value.toString()));
    } else {
      this.notice(`No value at height ${height} (code ${code}): ${log}`);
      this.markFailed();
    }
    return { code, log, height, value: value?.toString() ?? null, base64: value?.toString('base64') ?? null };
  }
}
