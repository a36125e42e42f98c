/** A network's folder: testnet.json, the genesis, the admin key and one home for each node. */
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError, readTestnetFile, type TestnetFile } from '@consensus-engines/formats';
import { readDocument } from '@consensus-engines/formats/internal';
import { type Genesis, type NodeConfigInput, readGenesis } from '@consensus-engines/node';
import { homePaths, parsePeer, writeConfig } from '@consensus-engines/node/internal';
import { z } from 'zod';
import { RpcClient } from './client.js';
import { LOOPBACK, portsOf } from './ports.js';

export interface NetworkNode {
  readonly id: number;
  /** Absolute. */
  readonly home: string;
  readonly rpc: string;
  readonly identity: string;
  /** Where peers dial it. */
  readonly address: string;
  readonly client: RpcClient;
}

export interface Network {
  /** Absolute. */
  readonly dir: string;
  readonly file: TestnetFile;
  readonly genesis: Genesis;
  readonly nodes: readonly NetworkNode[];
}

export function networkPaths(dir: string): Record<'testnet' | 'genesis' | 'adminKey', string> {
  return {
    testnet: join(dir, 'testnet.json'),
    genesis: join(dir, 'genesis.json'),
    adminKey: join(dir, 'admin-key.json'),
  };
}

export function holdsNetwork(dir: string): boolean {
  return existsSync(networkPaths(dir).testnet);
}

/** Needs only testnet.json and genesis.json, so the homes may have moved to other machines. */
export function readNetwork(dir: string): Network {
  const paths = networkPaths(dir);
  if (!holdsNetwork(dir)) {
    throw new InputError(
      'NOT_A_NETWORK',
      `${dir} holds no network, as ${paths.testnet} is missing. Make one with "consensus init", or "consensus testnet --dir".`,
    );
  }
  const file = readTestnetFile(paths.testnet);
  const genesis = readGenesis(paths.genesis);
  const nodes = file.nodes.map(({ id, home, rpc, peer }): NetworkNode => {
    const { identity = '', address = '' } = parsePeer(peer ?? '') ?? genesis.members[id] ?? {};
    return { id, home: resolve(dir, home), rpc, identity, address, client: new RpcClient(rpc) };
  });
  return { dir: resolve(dir), file, genesis, nodes };
}

export function nodeOf({ nodes }: Network, id: number): NetworkNode {
  const node = nodes.find((candidate) => candidate.id === id);
  if (node !== undefined) return node;
  throw new InputError(
    'BAD_VALUE',
    `There is no node ${id}: this network's nodes are numbered 0 to ${nodes.length - 1}.`,
  );
}

/** Undefined for a member that joined later, and so is not in testnet.json. */
export function idOf({ nodes }: Network, identity: string): number | undefined {
  return nodes.find((node) => node.identity === identity)?.id;
}

/** Readers see the old content or the new, never a part. */
export function writeJson(path: string, value: unknown): void {
  const temporary = `${path}.${process.pid}.tmp`;
  writeFileSync(temporary, `${JSON.stringify(value, null, 2)}\n`);
  renameSync(temporary, path);
}

/** Reads the file afresh, as other commands write it too. */
export function editTestnetFile({ dir }: Network, edit: (file: TestnetFile) => TestnetFile): void {
  const path = networkPaths(dir).testnet;
  writeJson(path, edit(readTestnetFile(path)));
}

/** Changes some of a node's settings, and leaves the rest as the user wrote them. */
export function editConfig(home: string, edit: (config: NodeConfigInput) => NodeConfigInput): void {
  writeConfig(home, edit(readDocument(homePaths(home).config, z.looseObject({})) as NodeConfigInput));
}

/** Puts a stopped network on other loopback ports. Genesis cannot change, so each node is told where its peers are. */
export function movePorts(network: Network, basePort: number): Network {
  const peerOf = ({ id, identity }: NetworkNode): string =>
    `${identity}@${LOOPBACK}:${portsOf(basePort, id).p2p}`;
  const peers = network.nodes.map(peerOf);
  const isOutsider = (peer: string): boolean => idOf(network, parsePeer(peer)?.identity ?? '') === undefined;
  for (const node of network.nodes) {
    const { p2p, rpc } = portsOf(basePort, node.id);
    editConfig(node.home, (config) => ({
      ...config,
      p2p: {
        listen: `${LOOPBACK}:${p2p}`,
        peers: [
          ...peers.filter((peer) => peer !== peerOf(node)),
          ...(config.p2p?.peers ?? []).filter(isOutsider),
        ],
      },
      rpc: { ...config.rpc, listen: `${LOOPBACK}:${rpc}` },
    }));
  }
  const nodes = network.file.nodes.map((node, index) => ({
    ...node,
    rpc: `http://${LOOPBACK}:${portsOf(basePort, node.id).rpc}`,
    peer: peers[index],
  }));
  writeJson(networkPaths(network.dir).testnet, { ...network.file, nodes });
  return readNetwork(network.dir);
}
