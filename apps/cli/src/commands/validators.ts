import type { MemberUpdate } from '@consensus-engines/core';
import { InputError } from '@consensus-engines/formats';
import { matchName } from '@consensus-engines/formats/internal';
import { type ConsensusState, parseAddress } from '@consensus-engines/node/internal';
import { applyChange, type Network, readNetwork } from '@consensus-engines/testnet';
import { idOf, liveNodes } from '@consensus-engines/testnet/internal';
import { Args, Flags, type Interfaces } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { integerFlag } from '../flag-types.js';
import { adminKeyFlag, dirFlag } from '../flags.js';
import { resolveMember } from '../network/members.js';
import { printable } from '../output/style.js';
import { table } from '../output/table.js';

const ACTIONS = ['list', 'add', 'remove', 'set-weight'] as const;

type Action = (typeof ACTIONS)[number];
type ValidatorsFlags = Interfaces.InferredFlags<typeof Validators.flags>;

interface Entry {
  /** Missing for a member that is not in testnet.json. */
  readonly node?: number;
  readonly identity: string;
  readonly publicKey: string;
  readonly weight: number;
  readonly address: string;
}

interface Listing {
  readonly epoch: number;
  readonly engine: string;
  readonly totalWeight: number;
  readonly quorumWeight: number;
  readonly validators: readonly Entry[];
  readonly observers: readonly Entry[];
}

export default class Validators extends BaseCommand {
  static override summary = "List or change a running network's validators.";
  static override description =
    'A change returns once it is in force. A removed validator stays as an observer, unless --expel is given; removing an observer expels it.';
  static override examples = [
    'consensus validators list --dir ./net',
    'consensus validators add --dir ./net --node 4',
    'consensus validators add --dir ./net --key ./node5/member.json --weight 0',
    'consensus validators set-weight --dir ./net --node 1 --weight 3',
    'consensus validators remove --dir ./net --node 3',
  ];
  static override args = {
    action: Args.string({ default: 'list', ignoreStdin: true, description: ACTIONS.join(', ') }),
  };
  static override flags = {
    dir: dirFlag,
    node: integerFlag({
      exclusive: ['key', 'identity'],
      summary: 'The member, by its number in testnet.json.',
    }),
    key: Flags.string({
      helpValue: '<file>',
      summary:
        'The member, by its member.json, its home, or its public key from keygen, PEM or a certificate.',
    }),
    identity: Flags.string({
      helpValue: '<hex|file>',
      summary: 'Its Ed25519 identity key, where that differs from --key.',
    }),
    weight: integerFlag({ summary: 'Its voting weight; 0 makes an observer. [default for add: 1]' }),
    address: Flags.string({
      helpValue: '<host:port>',
      summary: 'Where its peers dial it. Without one, it dials them.',
    }),
    expel: Flags.boolean({ summary: 'With remove: its peers refuse it from now on.' }),
    'admin-key': adminKeyFlag,
  };

  async run(): Promise<Listing> {
    const { args, flags } = await this.parse(Validators);
    const action = matchName(args.action, ACTIONS, 'action');
    checkCall(action, flags);
    const network = readNetwork(flags.dir);
    const [{ state: before }] = await liveNodes(network);
    if (action === 'list') return this.#list(network, before);

    const update = updateFor(action, resolveMember(network, before.members, flags), before, flags);
    const { state, height } = await applyChange(network, { members: [update] }, flags['admin-key']);
    this.log(`The change is in force from height ${height + 1}.\n`);
    const present = state.members.reduce((sum, { connected, weight }) => sum + (connected ? weight : 0), 0);
    if (present < state.quorum_weight) {
      this.warning(
        `The validators that are connected weigh ${present}, and a quorum is ${state.quorum_weight}. The chain waits until more of them run.`,
      );
    }
    return this.#list(network, state);
  }

  #list(network: Network, state: ConsensusState): Listing {
    const { epoch, engine, total_weight: totalWeight, quorum_weight: quorumWeight } = state;
    const entries = state.members.map(({ identity, public_key, weight, address }): Entry => ({
      node: idOf(network, identity),
      identity,
      publicKey: public_key,
      weight,
      address,
    }));
    const rows = entries.map(({ node, weight, address, identity }) =>
      [String(node ?? '-'), weight > 0 ? 'validator' : 'observer', String(weight), address, identity].map(
        printable,
      ),
    );
    this.log(table(['Node', 'Role', 'Weight', 'Address', 'Identity'], rows));
    this.log(printable(`\nEpoch ${epoch}, on ${engine}. A quorum weighs ${quorumWeight} of ${totalWeight}.`));
    const [validators, observers] = [
      entries.filter(({ weight }) => weight > 0),
      entries.filter(({ weight }) => weight === 0),
    ];
    return { epoch, engine, totalWeight, quorumWeight, validators, observers };
  }
}

function checkCall(action: Action, { node, key, identity, weight, address, expel }: ValidatorsFlags): void {
  const refuse = (message: string): never => {
    throw new InputError('BAD_CALL', message);
  };
  const namesMember = (node ?? key ?? identity) !== undefined;
  if (action === 'list' && (namesMember || weight !== undefined))
    refuse('Say what to do: add, remove or set-weight.');
  if (action !== 'list' && !namesMember) refuse('Name the member with --node or --key.');
  if (action === 'set-weight' && weight === undefined) refuse('set-weight needs --weight.');
  if (action === 'remove' && weight !== undefined)
    refuse('--weight does not go with remove. Use set-weight.');
  if (action !== 'remove' && expel) refuse('--expel goes only with remove.');
  if (address !== undefined && parseAddress(address) === null)
    refuse(`--address: Expected host:port, not ${JSON.stringify(address)}.`);
}

function updateFor(
  action: Action,
  named: MemberUpdate,
  { members }: ConsensusState,
  flags: ValidatorsFlags,
): MemberUpdate {
  const { identity } = named;
  const name = flags.node === undefined ? `The key ${identity.slice(0, 8)}…` : `Node ${flags.node}`;
  const present = members.find((member) => member.identity === identity);
  if (action !== 'add' && present === undefined) {
    throw new InputError('INVALID_CHANGE', `${name} is not a member. "consensus validators add" admits it.`);
  }
  if (action === 'add' && present !== undefined && present.weight > 0) {
    throw new InputError(
      'INVALID_CHANGE',
      `${name} is a validator already, of weight ${present.weight}. Use set-weight to change that.`,
    );
  }
  if (action === 'remove')
    return flags.expel || present?.weight === 0 ? { identity, remove: true } : { identity, weight: 0 };
  return {
    ...named,
    weight: flags.weight ?? 1,
    ...(flags.address !== undefined && { address: flags.address }),
  };
}
