import { type CommitAnswer, readNetwork } from '@consensus-engines/testnet';
import { commitThrough } from '@consensus-engines/testnet/internal';
import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { dirFlag, throughNodeFlag } from '../flags.js';
import { chooseNode, commitSigned } from '../network/requests.js';
import { printable } from '../output/style.js';

export default class Tx extends BaseCommand {
  static override summary = 'Send a transaction and wait for its commit.';
  static override description = 'Exits with 1 if the application refuses it, or if it fails in its block.';
  static override examples = [
    'consensus tx --dir ./net name=ada',
    'consensus tx --dir ./net --key key.json name=ada',
  ];
  static override args = {
    text: Args.string({ required: true, ignoreStdin: true, description: 'The transaction, as UTF-8.' }),
  };
  static override flags = {
    dir: dirFlag,
    key: Flags.string({
      helpValue: '<file>',
      summary: "A client's Ed25519 key. The text is numbered and signed with it, as a signed request.",
    }),
    node: throughNodeFlag,
  };

  async run(): Promise<CommitAnswer> {
    const { args, flags } = await this.parse(Tx);
    const network = readNetwork(flags.dir);
    const node = await chooseNode(network, flags.node);
    const body = Buffer.from(args.text);
    const answer =
      flags.key === undefined
        ? await commitThrough(network, node, body)
        : await commitSigned(network, node, flags.key, { body });
    const { height, code, log, hash } = answer;
    if (code === 0) {
      this.log(printable(`Committed at height ${height}, with hash ${hash}.${log && ` ${log}`}`));
    } else {
      this.notice(
        `The transaction ${height === 0 ? 'was refused' : `failed at height ${height}`}, with code ${code}: ${log}`,
      );
      this.markFailed();
    }
    return answer;
  }
}
