/** A network's homes, rewritten for containers that reach each other by name. */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '@consensus-engines/formats';
import { readDocument } from '@consensus-engines/formats/internal';
import { type NodeConfigInput, readHome } from '@consensus-engines/node';
import { homePaths, parsePeer } from '@consensus-engines/node/internal';
import type { Network, NetworkNode } from '@consensus-engines/testnet';
import { idOf, USUAL_BASE_PORT } from '@consensus-engines/testnet/internal';
import { z } from 'zod';

/** The Dockerfile makes this folder and this user. */
export const CONTAINER_HOME = '/node';
export const CONTAINER_USER = 1000;
export const PEER_PORT = USUAL_BASE_PORT;
export const RPC_PORT = USUAL_BASE_PORT + 1;
export const NODE_COMMAND = ['consensus', 'node', '--home', CONTAINER_HOME];
/** Passes once the node has recovered and is not catching up. It needs no quorum, or no network could start. */
export const READY_COMMAND = [
  'node',
  '--eval',
  `fetch('http://127.0.0.1:${RPC_PORT}/status').then((answer) => answer.json())` +
    '.then(({ result }) => process.exit(result.sync_info.catching_up ? 1 : 0))',
];

/** Files are taken by name, so that nothing else that lies in `config/`, such as an admin key, leaves it. */
const KEY_FILE = /^(identity-key|voting-key|threshold-share-\d+)\.json$/;
const MODULES_FILE = /^modules\.json$/;

/** Text by file name. */
export type Files = Readonly<Record<string, string>>;

export interface DeployedNode {
  readonly id: number;
  /** In genesis. */
  readonly weight: number;
  /** Where testnet.json expects its RPC. */
  readonly clientPort: number;
  readonly settings: Files;
  readonly keys: Files;
}

export interface Deployment {
  readonly genesis: Files;
  readonly nodes: readonly DeployedNode[];
}

export function deploymentOf(network: Network, hostOf: (id: number) => string): Deployment {
  const nodes = network.nodes.map((node): DeployedNode => {
    requireOwnHome(network, node);
    const { configFolder, config } = homePaths(node.home);
    return {
      id: node.id,
      weight: network.genesis.members.find(({ identity }) => identity === node.identity)?.weight ?? 0,
      clientPort: Number(new URL(node.rpc).port || RPC_PORT),
      settings: {
        [basename(config)]: `${JSON.stringify(configOf(network, node, hostOf), null, 2)}\n`,
        ...filesIn(configFolder, MODULES_FILE),
      },
      keys: filesIn(configFolder, KEY_FILE),
    };
  });
  return { genesis: { [basename(homePaths('').genesis)]: JSON.stringify(network.genesis) }, nodes };
}

function requireOwnHome({ genesis }: Network, { id, home, identity }: NetworkNode): void {
  const found = readHome(home);
  if (found.identity === identity && found.genesis.chainId === genesis.chainId) return;
  throw new InputError(
    'WRONG_KEY',
    `${home} is not the home of node ${id} of this network: its key or its genesis differs. Put the right one there.`,
  );
}

/** The addresses in genesis cannot change, so each node is told where its peers are now. */
function configOf(network: Network, node: NetworkNode, hostOf: (id: number) => string): NodeConfigInput {
  const config = readDocument(homePaths(node.home).config, z.looseObject({})) as NodeConfigInput;
  const members = network.nodes
    .filter((other) => other !== node)
    .map(({ id, identity }) => `${identity}@${hostOf(id)}:${PEER_PORT}`);
  const outsiders = (config.p2p?.peers ?? []).filter(
    (peer) => idOf(network, parsePeer(peer)?.identity ?? '') === undefined,
  );
  return {
    ...config,
    p2p: { listen: `0.0.0.0:${PEER_PORT}`, peers: [...members, ...outsiders] },
    rpc: { ...config.rpc, listen: `0.0.0.0:${RPC_PORT}` },
  };
}

function filesIn(folder: string, pattern: RegExp): Files {
  const names = readdirSync(folder).filter((name) => pattern.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}
