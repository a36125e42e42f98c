import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { ConsensusError } from '@consensus-engines/core';
import { InputError } from '@consensus-engines/formats';

/** CometBFT's peer port, which puts the first node's RPC on its usual 26657. */
export const USUAL_BASE_PORT = 26656;
export const LOOPBACK = '127.0.0.1';
const PORTS_PER_NODE = 10;
/** Below the range that Linux gives to outgoing connections, any of which could take a stopped node's port. */
const RANDOM_BASES = { from: 10_000, to: 22_000 };
const MAX_ATTEMPTS = 50;

export function portsOf(basePort: number, node: number): { p2p: number; rpc: number } {
  const p2p = basePort + PORTS_PER_NODE * node;
  if (p2p < 65535) return { p2p, rpc: p2p + 1 };
  throw new InputError(
    'BAD_VALUE',
    `From base port ${basePort}, node ${node} would need a port above 65535. Choose a lower one.`,
  );
}

/** A base port whose ports are all free on loopback just now: `preferred` if it is, else a random one. */
export async function findBasePort(nodeCount: number, preferred?: number): Promise<number> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const basePort = (attempt === 0 ? preferred : undefined) ?? randomInt(RANDOM_BASES.from, RANDOM_BASES.to);
    const ports = Array.from({ length: nodeCount }, (_, node) =>
      Object.values(portsOf(basePort, node)),
    ).flat();
    if ((await Promise.all(ports.map(isFree))).every(Boolean)) return basePort;
  }
  throw new ConsensusError(
    'PORT_IN_USE',
    `Found no free ports for ${nodeCount} nodes. Choose a base port yourself.`,
  );
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}
