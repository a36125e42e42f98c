/** Writes the homes of a new network, or of one node that joins a network. Nothing here starts a node. */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { type Member, toHex, ValidatorSet } from '@consensus-engines/core';
import {
  type Dealing,
  dealShares,
  ed25519,
  schemeNamed,
  type SignatureScheme,
  writeKeyFile,
} from '@consensus-engines/crypto';
import { InputError, type Scenario, type TestnetFile } from '@consensus-engines/formats';
import { TESTNET_VERSION } from '@consensus-engines/formats/internal';
import {
  createGenesis,
  generateNodeKeys,
  type Genesis,
  memberOf,
  type NodeConfigInput,
  type NodeKeys,
  writeHome,
} from '@consensus-engines/node';
import { homePaths, parseAddress } from '@consensus-engines/node/internal';
import { type Network, networkPaths, readNetwork, writeJson } from './network.js';
import { LOOPBACK, portsOf } from './ports.js';

/** One share is dealt for each unit of weight, and genesis lists at most this many. */
const MAX_SHARES = 4096;

export interface NetworkPlan {
  /** Gives the nodes, weights, scheme, chain parameters and engine, which it must name as the definition does. */
  readonly scenario: Scenario;
  /** The engines that the chain may switch to. */
  readonly permittedEngines: readonly string[];
  readonly basePort: number;
  /** One for each node, observers included. By default all are on loopback. */
  readonly hosts?: readonly string[];
  readonly chainId?: string;
  readonly appState?: Genesis['appState'];
}

export interface JoinPlan {
  readonly genesis: Genesis;
  /** `KEY@host:port` of nodes to sync from. */
  readonly peers: readonly string[];
  readonly basePort: number;
  readonly host?: string;
  /** By default, new ones. */
  readonly keys?: Partial<NodeKeys>;
  readonly config?: NodeConfigInput;
}

interface Place {
  /** Where peers and clients reach the node. */
  readonly address: string;
  readonly rpcUrl: string;
  readonly listen: { readonly p2p: string; readonly rpc: string };
}

/** Checks everything before it writes anything, and refuses a folder that holds keys. */
export function createNetwork(dir: string, plan: NetworkPlan): Network {
  const { scenario, basePort, hosts } = plan;
  const count = scenario.nodes + scenario.observers;
  if (hosts !== undefined && hosts.length !== count) {
    throw new InputError(
      'BAD_VALUE',
      `${hosts.length} hosts for ${count} nodes. Give one for each node, observers included; a host may repeat.`,
    );
  }
  const scheme = realScheme(scenario.scheme ?? ed25519.name);
  const paths = networkPaths(dir);
  const folders = Array.from({ length: count }, (_, id) => `node${id}`);
  refuseExisting([
    ...Object.values(paths),
    ...folders.map((folder) => join(dir, folder)).flatMap(partsOfHome),
  ]);

  const nodes = folders.map((folder, id) => {
    const place = placeOf(hosts?.[id] ?? LOOPBACK, basePort, id);
    const keys = generateNodeKeys(scheme);
    const member = memberOf(keys, { scheme, weight: scenario.weights[id] ?? 0, address: place.address });
    return { id, folder, place, keys, member };
  });
  const adminKey = ed25519.generateKey();
  const dealing = scenario.threshold ? deal(scenario.weights) : null;
  const genesis = genesisOf(
    plan,
    scheme,
    nodes.map(({ member }) => member),
    toHex(adminKey.publicKey),
    dealing,
  );

  writeKeyFile(paths.adminKey, ed25519, adminKey);
  const shares = [...(dealing?.shares ?? [])];
  for (const { folder, place, keys, member } of nodes) {
    const config = configOf(place, [], { moniker: folder, retainBlocks: scenario.retainBlocks });
    writeHome(join(dir, folder), {
      genesis,
      config,
      ...keys,
      thresholdShares: shares.splice(0, member.weight),
    });
  }
  writeJson(paths.genesis, genesis);
  const file: TestnetFile = {
    version: TESTNET_VERSION,
    engine: genesis.engine,
    chainId: genesis.chainId,
    scheme: scheme.name,
    nodes: nodes.map(({ id, folder, place, member }) => ({
      id,
      home: folder,
      rpc: place.rpcUrl,
      peer: `${member.identity}@${place.address}`,
      ...(member.weight === 0 && { observer: true }),
    })),
  };
  writeJson(paths.testnet, file);
  return readNetwork(dir);
}

/** Returns what the network's operator needs in order to admit the node. */
export function createJoiner(home: string, plan: JoinPlan): { member: Member; rpc: string } {
  const { genesis } = plan;
  refuseExisting(partsOfHome(home));
  const scheme = realScheme(genesis.scheme);
  const place = placeOf(plan.host ?? LOOPBACK, plan.basePort, 0);
  const keys = { ...generateNodeKeys(scheme), ...plan.keys };
  writeHome(home, { genesis, config: configOf(place, plan.peers, plan.config), ...keys });
  return { member: memberOf(keys, { scheme, address: place.address }), rpc: place.rpcUrl };
}

function genesisOf(
  plan: NetworkPlan,
  scheme: SignatureScheme,
  members: Member[],
  adminKey: string,
  dealing: Dealing | null,
): Genesis {
  const { engine = '', options, payload, shards } = plan.scenario;
  const { baseTimeoutMs, idleIntervalMs, maxBlockBytes, checkpointInterval, duplicateWindow } = plan.scenario;
  return createGenesis({
    chainId: plan.chainId ?? `testnet-${randomBytes(4).toString('hex')}`,
    timeMs: Date.now(),
    scheme: scheme.name,
    engine,
    options: options as Genesis['options'],
    permittedEngines: plan.permittedEngines.filter((name) => name !== engine),
    members,
    adminKey,
    parameters: { baseTimeoutMs, idleIntervalMs, maxBlockBytes, checkpointInterval, duplicateWindow },
    batches: payload === 'batches' ? { shards } : null,
    threshold: dealing && {
      threshold: dealing.threshold,
      groupKey: toHex(dealing.groupKey),
      shareKeys: dealing.shareKeys.map(toHex),
    },
    appState: plan.appState,
  });
}

function deal(weights: readonly number[]): Dealing {
  const { totalWeight, quorumWeight } = new ValidatorSet(weights);
  if (totalWeight <= MAX_SHARES) return dealShares({ threshold: quorumWeight, count: totalWeight });
  throw new InputError(
    'BAD_VALUE',
    `Threshold signatures take a share for each unit of weight, and at most ${MAX_SHARES}. Use smaller weights.`,
  );
}

function realScheme(name: string): SignatureScheme {
  const scheme = schemeNamed(name);
  if (!scheme.insecure) return scheme;
  throw new InputError(
    'BAD_VALUE',
    `Anyone can forge the signatures of the scheme "${name}", so only the simulator takes it. Use ed25519.`,
  );
}

/** A node on another machine listens on every interface, as its public address may belong to none of them. */
function placeOf(host: string, basePort: number, id: number): Place {
  const { p2p, rpc } = portsOf(basePort, id);
  const name = isIPv6(host) ? `[${host}]` : host === 'localhost' ? LOOPBACK : host;
  if (parseAddress(`${name}:${p2p}`) === null) {
    throw new InputError(
      'BAD_VALUE',
      `${JSON.stringify(host)} is not a host. Give a name or an IP address, without a port.`,
    );
  }
  const isLoopback = /^(127\.[\d.]+|\[::1\])$/.test(name);
  const bound = isLoopback ? name : name.startsWith('[') ? '[::]' : '0.0.0.0';
  return {
    address: `${name}:${p2p}`,
    rpcUrl: `http://${name}:${rpc}`,
    listen: { p2p: `${bound}:${p2p}`, rpc: `${bound}:${rpc}` },
  };
}

function configOf({ listen }: Place, peers: readonly string[], rest: NodeConfigInput = {}): NodeConfigInput {
  return { ...rest, p2p: { listen: listen.p2p, peers: [...peers] }, rpc: { listen: listen.rpc } };
}

function partsOfHome(home: string): string[] {
  const { configFolder, data } = homePaths(home);
  return [configFolder, data];
}

function refuseExisting(paths: readonly string[]): void {
  const existing = paths.find((path) => existsSync(path));
  if (existing === undefined) return;
  throw new InputError(
    'ALREADY_EXISTS',
    `${existing} already exists, and keys and data are never overwritten. Choose another folder, or move that one away.`,
  );
}
