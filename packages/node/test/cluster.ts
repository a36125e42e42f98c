import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toHex } from '@consensus-engines/core';
import { ed25519, type SignatureScheme } from '@consensus-engines/crypto';
import { simplex } from '@consensus-engines/engine-simplex';
import { createKvStore } from '@consensus-engines/kvstore';
import { onTestFinished, vi } from 'vitest';
import {
  createGenesis,
  generateNodeKeys,
  type GenesisInput,
  memberOf,
  type NodeConfigInput,
  type NodeOptions,
  type RunningNode,
  startNode,
  writeHome,
} from '../src/index.js';

export const FUZZ_SCALE = Number(process.env.FUZZ_SCALE ?? 1);
export const bytes = (text: string) => Buffer.from(text);

export function until<T>(check: () => T | Promise<T>) {
  return vi.waitUntil(check, { timeout: 20_000, interval: 5 });
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'consensus-node-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Below the range that the system hands out, so that no outgoing connection takes one before it is used. */
async function freePorts(count: number) {
  const servers = [];
  while (servers.length < count) {
    const server = createServer().listen(10_000 + Math.floor(Math.random() * 10_000), '127.0.0.1');
    if (await once(server, 'listening').catch(() => false)) servers.push(server);
  }
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

interface ClusterOptions {
  size?: number;
  weights?: number[];
  /** Nodes without an address. */
  dialOnly?: number[];
  scheme?: SignatureScheme;
  genesis?: Partial<GenesisInput>;
  config?: NodeConfigInput;
  node?: Partial<NodeOptions>;
}

/** Homes on loopback for the current test. Nothing runs until `start`, and all is removed afterwards. */
export async function makeCluster(options: ClusterOptions = {}) {
  const { weights, size = weights?.length ?? 1, scheme = ed25519, dialOnly = [] } = options;
  const folder = tempFolder();
  const addresses = (await freePorts(size)).map((port, index) =>
    dialOnly.includes(index) ? '' : `127.0.0.1:${port}`,
  );
  const keys = addresses.map(() => generateNodeKeys(scheme));
  const adminKey = ed25519.generateKey();
  const genesis = createGenesis({
    chainId: 'test-chain',
    timeMs: Date.now(),
    engine: 'simplex',
    scheme: scheme.name,
    adminKey: toHex(adminKey.publicKey),
    members: keys.map((each, index) =>
      memberOf(each, { scheme, address: addresses[index], weight: weights?.[index] }),
    ),
    ...options.genesis,
  });
  const homes = keys.map((each, index) => {
    const home = join(folder, `node${index}`);
    const rpc = { listen: '127.0.0.1:0', ...options.config?.rpc };
    writeHome(home, {
      ...each,
      genesis,
      scheme,
      config: { p2p: { listen: addresses[index] || null }, ...options.config, rpc },
    });
    return home;
  });
  const nodes: RunningNode[] = [];
  const logs: { level: number; msg: string; reason?: string; forMs?: number }[] = [];
  const log = { to: { write: (line: string) => void logs.push(JSON.parse(line)) } };
  const start = async (index = 0, more: Partial<NodeOptions> = {}) =>
    (nodes[index] = await startNode({
      home: homes[index],
      engines: [simplex],
      app: createKvStore(),
      log,
      ...options.node,
      ...more,
    }));
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  onTestFinished(async () => void (await stop()));
  return {
    folder,
    homes,
    keys,
    genesis,
    adminKey,
    addresses,
    nodes,
    logs,
    start,
    stop,
    identities: genesis.members.map((member) => member.identity),
    startAll: () => Promise.all(homes.map((_, index) => start(index))),
    warnings: () => logs.filter(({ level }) => level >= 40),
  };
}

export async function read(node: RunningNode, key: string) {
  const { value } = await node.query({ path: '', data: bytes(key) });
  return value ? Buffer.from(value).toString() : null;
}

export async function post(node: RunningNode, body: string | Uint8Array, path = '/') {
  const response = await fetch(node.rpcUrl + path, { method: 'POST', body });
  const text = await response.text();
  return { status: response.status, headers: response.headers, body: text === '' ? null : JSON.parse(text) };
}

export async function call(node: RunningNode, method: string, params?: unknown) {
  return (await post(node, JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }))).body;
}

export async function get(node: RunningNode, path: string) {
  const response = await fetch(node.rpcUrl + path);
  return { status: response.status, ...(await response.json()) };
}
