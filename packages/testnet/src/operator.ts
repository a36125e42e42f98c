/** What an operator does to a running network, through its nodes' RPC. */
import { randomBytes } from 'node:crypto';
import { ConsensusError, type EpochChange } from '@consensus-engines/core';
import { readKeyFile } from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import type { ConsensusState } from '@consensus-engines/node/internal';
import { adminTransaction } from '@consensus-engines/replica';
import { noopTransaction } from '@consensus-engines/replica/internal';
import type { CommitAnswer } from './client.js';
import { diagnose } from './diagnosis.js';
import { editTestnetFile, type Network, type NetworkNode, networkPaths } from './network.js';
import { type Answering, answering, isMember, survey } from './survey.js';
import { pollUntil } from './time.js';

/** How long to wait for the other nodes, once one has committed a change. A straggler does not undo it. */
const SPREAD_TIMEOUT_MS = 3000;

export interface AppliedChange {
  /** The last block of the old epoch. */
  readonly height: number;
  /** As a node sees the new epoch. */
  readonly state: ConsensusState;
}

/** The nodes that answer and are members, the one with the most blocks first. Throws if there is none. */
export async function liveNodes(network: Network): Promise<[Answering, ...Answering[]]> {
  const reports = await survey(network);
  const up = answering(reports);
  const [first, ...rest] = up.filter(({ node }) => up[0] && isMember(up[0].state, node.identity));
  if (first !== undefined) return [first, ...rest];
  throw new ConsensusError(
    'UNREACHABLE',
    `No node of the network in ${network.dir} answers (${reports[0]?.problem ?? 'none is a member'}). Start it with "consensus testnet --dir" or "consensus node --home".`,
  );
}

/** If the commit does not come, the error explains the stall. */
export async function commitThrough(
  network: Network,
  node: NetworkNode,
  transaction: Uint8Array,
): Promise<CommitAnswer> {
  try {
    return await node.client.commit(transaction);
  } catch (cause) {
    if (cause instanceof Error && cause.message.includes('already exists')) {
      const message =
        'These very bytes are pooled or were committed lately, and a repeat is skipped. Make the transaction differ.';
      throw new ConsensusError('DUPLICATE_TX', message, { cause });
    }
    if (!(cause instanceof Error) || !cause.message.includes('timed out')) throw cause;
    const { lines } = diagnose(network, await survey(network));
    const headline = `The transaction was not committed in time. Node ${node.id} still holds it, so it may commit later.`;
    throw new ConsensusError('COMMIT_TIMEOUT', [headline, ...lines].join('\n'), { cause });
  }
}

/** A transaction that makes the chain commit a block, and that the application never sees. */
export function freshNoop(): Uint8Array {
  return noopTransaction(randomBytes(16));
}

/** Signs a change with the admin key, and resolves once it is in force. */
export async function applyChange(
  network: Network,
  change: EpochChange,
  adminKeyPath = networkPaths(network.dir).adminKey,
): Promise<AppliedChange> {
  const { key } = readKeyFile(adminKeyPath);
  const nodes = await liveNodes(network);
  const isExpelled = (identity: string): boolean =>
    change.members?.some((update) => update.identity === identity && update.remove) ?? false;
  const { node } = nodes.find(({ state }) => !isExpelled(state.identity)) ?? nodes[0];
  const before = nodes[0].state;
  const transaction = adminTransaction(network.genesis.chainId, before.admin_nonce, change, key);
  const { code, log, height } = await commitThrough(network, node, transaction);
  if (code !== 0)
    throw new InputError('INVALID_CHANGE', `The chain refused the change: ${log.replace(/\.?$/, '.')}`);
  const { engine } = change;
  if (engine !== undefined) editTestnetFile(network, (file) => ({ ...file, engine }));

  const others = { nodes: nodes.map((other) => other.node).filter(({ identity }) => !isExpelled(identity)) };
  const haveMoved = async (): Promise<boolean> =>
    answering(await survey(others)).every(({ state }) => state.committed_height >= height);
  await pollUntil(haveMoved, SPREAD_TIMEOUT_MS);
  return { height, state: await node.client.state() };
}

/** Resolves once the new engine has committed a no-op, which is at `firstHeight`. */
export async function switchEngine(
  network: Network,
  change: Pick<EpochChange, 'engine' | 'options'>,
  adminKeyPath?: string,
): Promise<AppliedChange & { firstHeight: number }> {
  const applied = await applyChange(network, change, adminKeyPath);
  const [{ node }] = await liveNodes(network);
  const { height } = await commitThrough(network, node, freshNoop());
  return { ...applied, firstHeight: height };
}
