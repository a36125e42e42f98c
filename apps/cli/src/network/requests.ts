/** Transactions and queries as a client makes them. */
import { CLIENTS_PATH, type ClientState, ConsensusError, signRequest } from '@consensus-engines/core';
import { ed25519, readKeyFile } from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import type { CommitAnswer, Network, NetworkNode } from '@consensus-engines/testnet';
import { commitThrough, liveNodes, nodeOf } from '@consensus-engines/testnet/internal';
import { requireScheme } from './members.js';

export interface QueryAnswer {
  readonly code: number;
  readonly log: string;
  readonly value: Buffer | null;
  readonly height: number;
}

type Request = Pick<Parameters<typeof signRequest>[0], 'kind' | 'body'>;

/** The node with that number, or else the one that answers with the most blocks. */
export async function chooseNode(network: Network, id: number | undefined): Promise<NetworkNode> {
  return id === undefined ? (await liveNodes(network))[0].node : nodeOf(network, id);
}

export async function query({ client }: NetworkNode, path: string, data: Uint8Array): Promise<QueryAnswer> {
  type Response = { code?: number; log?: string; value?: string | null; height: string };
  const { response } = await client.call<{ response: Response }>('abci_query', {
    path,
    data: Buffer.from(data).toString('hex'),
  });
  const { code = 0, log = '', value, height } = response;
  return {
    code,
    log,
    value: typeof value === 'string' ? Buffer.from(value, 'base64') : null,
    height: Number(height),
  };
}

export async function listClients(node: NetworkNode): Promise<ClientState[]> {
  return (await askAboutClients(node, new Uint8Array())) as ClientState[];
}

/** Gives the request the key's next sequence number, signs it, and waits for its commit. */
export async function commitSigned(
  network: Network,
  node: NetworkNode,
  keyPath: string,
  request: Request,
): Promise<CommitAnswer & { sequence: number }> {
  const { scheme, key } = readKeyFile(keyPath);
  requireScheme(keyPath, scheme.name, ed25519.name);
  const client = (await askAboutClients(node, key.publicKey)) as ClientState;
  if (!client.allowed) {
    throw new ConsensusError(
      'UNKNOWN_CLIENT',
      `The key in ${keyPath} is not a client of this chain. Its operator admits it with "consensus clients add --key".`,
    );
  }
  const sequence = client.sequence + 1;
  const transaction = signRequest({ ...request, chainId: network.genesis.chainId, sequence }, key);
  return { ...(await commitThrough(network, node, transaction)), sequence };
}

async function askAboutClients(node: NetworkNode, key: Uint8Array): Promise<unknown> {
  const { code, value } = await query(node, CLIENTS_PATH, key);
  try {
    const answer: unknown = code === 0 && value !== null ? JSON.parse(value.toString()) : null;
    if (Array.isArray(answer) || typeof Reflect.get(Object(answer), 'sequence') === 'number') return answer;
  } catch {
    // Another application may answer anything on this path.
  }
  throw new InputError(
    'NOT_SIGNED',
    "This network's application takes no signed requests. Start one with --app signed-kvstore, or wrap yours in withSignedRequests.",
  );
}
