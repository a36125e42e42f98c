import { basename, resolve } from 'node:path';
import { ed25519, readKeyFile } from '@consensus-engines/crypto';
import { InputError, type TestnetFile } from '@consensus-engines/formats';
import { readDocument } from '@consensus-engines/formats/internal';
import { type NodeKeys, readGenesis } from '@consensus-engines/node';
import { parsePeer } from '@consensus-engines/node/internal';
import { createJoiner } from '@consensus-engines/testnet';
import { findBasePort, networkPaths, USUAL_BASE_PORT } from '@consensus-engines/testnet/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { z } from 'zod';
import { BaseCommand, shellLine } from '../base-command.js';
import { listFlag } from '../flag-types.js';
import { appFlag, basePortFlag, chainFlags, engineFlag } from '../flags.js';
import { loadApp } from '../modules/app.js';
import { loadEngines } from '../modules/engines.js';
import { rememberModules } from '../modules/home-modules.js';
import { writeNetwork } from '../network/launch.js';
import { requireScheme, writeMemberFile } from '../network/members.js';
import { plural } from '../output/figures.js';
import { table } from '../output/table.js';
import { scenarioFrom } from '../scenario.js';

type InitFlags = Interfaces.InferredFlags<typeof Init.flags>;

interface Joiner {
  readonly home: string;
  readonly identity: string;
  readonly peer: string;
  readonly rpc: string;
  readonly memberFile: string;
}

const joining = { helpGroup: 'JOIN', dependsOn: ['join'] };
const NEW_CHAIN_FLAGS = [
  ...Object.keys(chainFlags).filter((name) => name !== 'retain-blocks'),
  'permit',
  'chain-id',
  'app-state',
];

export default class Init extends BaseCommand {
  static override summary = 'Write the homes of a new network, or of a node that joins one.';
  static override description = 'Starts nothing, and never overwrites keys.';
  static override examples = [
    'consensus init --engine simplex --dir ./net',
    'consensus init --engine qbft --dir ./net --hosts 10.0.0.1,10.0.0.2,10.0.0.3,10.0.0.4',
    'consensus init --join KEY@127.0.0.1:26656 --genesis ./net/genesis.json --dir ./node4',
  ];
  static override flags = {
    dir: Flags.string({
      required: true,
      helpValue: '<folder>',
      summary: "The network's folder, or with --join the new node's home.",
    }),
    engine: engineFlag,
    app: appFlag,
    'base-port': basePortFlag,
    hosts: listFlag({
      aliases: ['host'],
      summary: 'The name or address of each node. Such nodes listen on all interfaces. [default: loopback]',
    }),
    ...chainFlags,
    permit: listFlag({
      helpGroup: 'CHAIN',
      summary: 'The only engines that the chain may switch to. [default: all built-in ones]',
    }),
    'chain-id': Flags.string({ helpGroup: 'CHAIN', helpValue: '<text>', summary: '[default: a random one]' }),
    'app-state': Flags.string({
      helpGroup: 'CHAIN',
      helpValue: '<file>',
      summary: "JSON or YAML for the application's initChain.",
    }),
    join: listFlag({
      helpGroup: 'JOIN',
      helpValue: '<KEY@host:port>',
      dependsOn: ['genesis'],
      summary: 'Nodes to sync from: "peer" in testnet.json.',
    }),
    genesis: Flags.string({ ...joining, helpValue: '<file>', summary: "The network's genesis.json." }),
    key: Flags.string({
      ...joining,
      helpValue: '<file>',
      summary: 'An existing voting key, from keygen or PEM. An Ed25519 one is also the identity.',
    }),
    snapshot: Flags.boolean({
      ...joining,
      summary: 'Starts from a certified snapshot, and not from genesis.',
    }),
    trust: Flags.string({
      ...joining,
      helpValue: '<height:digest>',
      summary: 'A recent checkpoint that the chain must pass through, from "consensus status".',
    }),
  };

  async run(): Promise<TestnetFile | Joiner> {
    const { flags } = await this.parse(Init);
    return flags.join === undefined ? this.#writeNetwork(flags) : this.#writeJoiner(flags, flags.join);
  }

  async #writeNetwork(flags: InitFlags): Promise<TestnetFile> {
    const { dir, hosts } = flags;
    const implied =
      flags.weights === undefined && hosts !== undefined
        ? Math.max(1, hosts.length - (flags.observers ?? 0))
        : undefined;
    const resolved = await scenarioFrom({ ...flags, nodes: flags.nodes ?? implied }, 'testnet');
    const { nodes, observers } = resolved.scenario;
    const { file } = await writeNetwork(dir, resolved, {
      basePort:
        flags['base-port'] ??
        (hosts ? USUAL_BASE_PORT : await findBasePort(nodes + observers, USUAL_BASE_PORT)),
      hosts,
      app: flags.app && (await loadApp(flags.app)).reference,
      permit: flags.permit && (await loadEngines(flags.permit)),
      chainId: flags['chain-id'],
      appState: flags['app-state'] === undefined ? undefined : readDocument(flags['app-state'], z.json()),
    });
    this.log(`Wrote ${plural(file.nodes.length, 'home')} for ${file.engine} to ${dir}.\n`);
    this.log(
      table(
        ['Home', 'RPC', 'Peer'],
        file.nodes.map(({ home, rpc, peer = '' }) => [home, rpc, peer]),
      ),
    );
    this.log(
      `\n${networkPaths(dir).adminKey} can change the validators and the engine: keep it off the nodes.`,
    );
    this.log(
      hosts
        ? 'Copy each home to its host, and run there: consensus node --home HOME\nRPC has no authentication, so limit who can reach its port.'
        : `Start the network: ${shellLine(['consensus', 'testnet', '--dir', dir])}`,
    );
    return file;
  }

  async #writeJoiner(flags: InitFlags, peers: readonly string[]): Promise<Joiner> {
    const { dir: home, hosts = [] } = flags;
    const stray = NEW_CHAIN_FLAGS.find((name) => Reflect.get(flags, name) !== undefined);
    if (stray !== undefined)
      throw new InputError(
        'BAD_CALL',
        `--${stray} does not go with --join, as the genesis fixes it. Leave it out.`,
      );
    if (hosts.length > 1)
      throw new InputError('BAD_VALUE', '--hosts: With --join there is one node. Give one host.');
    const bad = peers.find((peer) => !parsePeer(peer)?.address);
    if (bad !== undefined) {
      throw new InputError(
        'BAD_VALUE',
        `--join: Expected KEY@host:port, where KEY is 64 hex digits, not ${JSON.stringify(bad)}. Copy a "peer" from testnet.json.`,
      );
    }
    const genesis = readGenesis(flags.genesis ?? '');
    const engines = await loadEngines(flags.engine === undefined ? [] : [flags.engine]);
    const app = flags.app && (await loadApp(flags.app)).reference;
    const { member, rpc } = createJoiner(home, {
      genesis,
      peers,
      host: hosts[0],
      // The usual ports may belong to a node of this network that is not running just now.
      basePort: flags['base-port'] ?? (hosts.length > 0 ? USUAL_BASE_PORT : await findBasePort(1)),
      keys: flags.key === undefined ? undefined : keysFrom(flags.key, genesis.scheme),
      config: {
        moniker: basename(resolve(home)).slice(0, 64),
        joinBySnapshot: flags.snapshot,
        retainBlocks: flags['retain-blocks'],
        trustedCheckpoint: flags.trust === undefined ? undefined : parseCheckpoint(flags.trust),
      },
    });
    rememberModules(home, engines, app);
    const memberFile = writeMemberFile(home, genesis.scheme, member);
    this.log(`Wrote the home ${home}. Its RPC will be at ${rpc}.\n`);
    this.log("The network's operator admits it as an observer, with this file, which holds no secret:");
    this.log(
      `  ${shellLine(['consensus', 'validators', 'add', '--dir', 'NETWORK', '--key', memberFile, '--weight', '0'])}`,
    );
    this.log('Then start it. Once it has caught up, "validators set-weight" gives it a vote.');
    this.log(`  ${shellLine(['consensus', 'node', '--home', home])}`);
    return { home, identity: member.identity, peer: `${member.identity}@${member.address}`, rpc, memberFile };
  }
}

function keysFrom(path: string, expected: string): Partial<NodeKeys> {
  const { scheme, key } = readKeyFile(path);
  requireScheme(path, scheme.name, expected);
  return scheme === ed25519 ? { votingKey: key, identityKey: key } : { votingKey: key };
}

function parseCheckpoint(text: string): { height: number; digest: string } {
  const [, height, digest] = /^(\d+):([0-9a-f]{64})$/i.exec(text) ?? [];
  if (digest !== undefined) return { height: Number(height), digest: digest.toLowerCase() };
  throw new InputError(
    'BAD_VALUE',
    `--trust: Expected HEIGHT:DIGEST, as "consensus status" shows it, not ${JSON.stringify(text)}.`,
  );
}
