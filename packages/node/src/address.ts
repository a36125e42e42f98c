import type { AddressInfo, Server } from 'node:net';
import { ConsensusError } from '@consensus-engines/core';

export interface Address {
  readonly host: string;
  readonly port: number;
}

const ADDRESS = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i;
const PEER = /^([0-9a-f]{64})(?:@(.+))?$/i;

/** Reads `host:port` or `[ipv6]:port`. */
export function parseAddress(text: string): Address | null {
  const [, ipv6, name, port] = ADDRESS.exec(text) ?? [];
  const host = ipv6 ?? name;
  return host !== undefined && Number(port) <= 65535 ? { host, port: Number(port) } : null;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Reads `KEY@host:port`, or a bare `KEY` for a peer that only dials in. */
export function parsePeer(text: string): { identity: string; address: string } | null {
  const [, identity, address = ''] = PEER.exec(text) ?? [];
  if (identity === undefined || (address !== '' && parseAddress(address) === null)) return null;
  return { identity: identity.toLowerCase(), address };
}

/** Resolves with the bound address. `setting` names the config key, for the error. */
export function listen(server: Server, address: string, setting: string): Promise<Address> {
  return new Promise((resolve, reject) => {
    server.once('error', (cause: NodeJS.ErrnoException) => {
      const inUse = cause.code === 'EADDRINUSE';
      const message = inUse
        ? `The port of ${address} is in use. Stop the program that holds it, or change ${setting} in config/config.json.`
        : `Cannot listen on ${address} (${cause.message}). Change ${setting} in config/config.json.`;
      reject(new ConsensusError(inUse ? 'PORT_IN_USE' : 'CANNOT_LISTEN', message, { cause }));
    });
    server.listen({ ...parseAddress(address) }, () => {
      const bound = server.address() as AddressInfo;
      resolve({ host: bound.address, port: bound.port });
    });
  });
}
