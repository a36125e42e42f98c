import type { Member } from '@consensus-engines/core';
import type { ReplicaStatus } from '@consensus-engines/replica';
import type { PeerStatus } from '../options.js';

export interface MemberState {
  readonly identity: string;
  readonly public_key: string;
  readonly weight: number;
  readonly address: string;
  /** Its index among the validators, or null for an observer. */
  readonly validator: number | null;
  /** True for this node itself. */
  readonly connected: boolean;
  /** Why the last link or attempt ended, while there is none. */
  readonly problem: string | null;
}

/** The result of `consensus_state`. Nodes are named by identity key, and integers are JSON numbers. */
export interface ConsensusState {
  readonly chain_id: string;
  readonly identity: string;
  readonly engine: string;
  readonly options: Readonly<Record<string, unknown>>;
  readonly epoch: number;
  readonly committed_height: number;
  readonly committed_time: string;
  readonly catching_up: boolean;
  /** False on a node that follows: the next four are then null, and `waiting_for` is empty. */
  readonly voting: boolean;
  /** The height being decided. */
  readonly height: number | null;
  readonly round: number | null;
  readonly step: string | null;
  readonly leader: string | null;
  readonly waiting_for: readonly { readonly what: string; readonly from: readonly string[] }[];
  readonly last_leader_change: {
    readonly leader: string;
    readonly reason: string;
    readonly height: number;
  } | null;
  readonly members: readonly MemberState[];
  readonly total_weight: number;
  readonly quorum_weight: number;
  /** The identities that this node has a link with, members or not. */
  readonly peers: readonly string[];
  readonly mempool: { readonly count: number; readonly bytes: number };
  /** What the operator's next change must carry. */
  readonly admin_nonce: number;
  readonly last_checkpoint: { readonly height: number; readonly digest: string } | null;
}

export function consensusState(
  identity: string,
  status: ReplicaStatus,
  peers: readonly PeerStatus[],
): ConsensusState {
  const { epoch, engine, tip } = status;
  const identityOf = (index: number): string => epoch.voters[index]?.identity ?? '';
  const links = new Map(peers.map((peer) => [peer.identity, peer]));
  const indexes = new Map(epoch.voters.map((voter, index) => [voter.identity, index]));
  const memberState = (member: Member): MemberState => ({
    identity: member.identity,
    public_key: member.publicKey,
    weight: member.weight,
    address: member.address,
    validator: indexes.get(member.identity) ?? null,
    connected: member.identity === identity || links.get(member.identity)?.connected === true,
    problem: links.get(member.identity)?.problem ?? null,
  });
  return {
    chain_id: epoch.chainId,
    identity,
    engine: epoch.config.engine,
    options: epoch.config.options,
    epoch: epoch.number,
    committed_height: tip.height,
    committed_time: new Date(tip.timeMs).toISOString(),
    catching_up: status.catchingUp,
    voting: engine !== null,
    height: engine?.height ?? null,
    round: engine?.round ?? null,
    step: engine?.step ?? null,
    leader: engine ? identityOf(engine.leader) : null,
    waiting_for: engine?.waitingFor.map(({ what, from }) => ({ what, from: from.map(identityOf) })) ?? [],
    last_leader_change: status.lastLeaderFailure,
    members: epoch.config.members.map(memberState),
    total_weight: epoch.validators.totalWeight,
    quorum_weight: epoch.validators.quorumWeight,
    peers: peers.filter((peer) => peer.connected).map((peer) => peer.identity),
    mempool: { count: status.pool.count, bytes: status.pool.bytes },
    admin_nonce: status.adminNonce,
    last_checkpoint: status.lastCheckpoint,
  };
}
