import type { ClientState } from '@consensus-engines/core';
import { InputError } from '@consensus-engines/formats';
import { matchName } from '@consensus-engines/formats/internal';
import { readNetwork } from '@consensus-engines/testnet';
import { networkPaths } from '@consensus-engines/testnet/internal';
import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { adminKeyFlag, dirFlag } from '../flags.js';
import { ed25519KeyFrom } from '../network/members.js';
import { chooseNode, commitSigned, listClients } from '../network/requests.js';
import { printable } from '../output/style.js';
import { table } from '../output/table.js';

const ACTIONS = ['list', 'add', 'remove'] as const;

export default class Clients extends BaseCommand {
  static override summary = 'List or change the keys that may send signed requests.';
  static override examples = [
    'consensus clients list --dir ./net',
    'consensus clients add --dir ./net --key key.pub.json',
  ];
  static override args = {
    action: Args.string({ default: 'list', ignoreStdin: true, description: ACTIONS.join(', ') }),
  };
  static override flags = {
    dir: dirFlag,
    key: Flags.string({ helpValue: '<file|hex>', summary: "The client's Ed25519 public key." }),
    'admin-key': adminKeyFlag,
  };

  async run(): Promise<{ clients: ClientState[] }> {
    const { args, flags } = await this.parse(Clients);
    const action = matchName(args.action, ACTIONS, 'action');
    if ((action === 'list') !== (flags.key === undefined)) {
      throw new InputError(
        'BAD_CALL',
        action === 'list' ? 'Say what to do with --key: add or remove.' : 'Name the client with --key.',
      );
    }
    const network = readNetwork(flags.dir);
    const node = await chooseNode(network, undefined);
    if (action !== 'list') {
      const key = ed25519KeyFrom(flags.key ?? '');
      // The chain would take a mistyped key, and leave the real one allowed.
      if (action === 'remove' && !(await listClients(node)).some((client) => client.key === key)) {
        throw new InputError(
          'UNKNOWN_CLIENT',
          `${key} is not a client. "consensus clients list" shows those that are.`,
        );
      }
      const request = { kind: `${action}-client`, body: Buffer.from(key, 'hex') } as const;
      const { code, log } = await commitSigned(
        network,
        node,
        flags['admin-key'] ?? networkPaths(network.dir).adminKey,
        request,
      );
      if (code !== 0) throw new InputError('INVALID_CHANGE', `The chain refused the change: ${log}`);
    }
    const clients = await listClients(node);
    const rows = clients.map(({ key, allowed, sequence }) =>
      [key, allowed ? 'allowed' : 'removed', String(sequence)].map(printable),
    );
    this.log(table(['Key', 'State', 'Last request'], rows));
    return { clients };
  }
}
