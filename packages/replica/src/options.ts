import type {
  Application,
  Block,
  ConsensusError,
  Digest,
  Effect,
  EngineDefinition,
  EngineEvent,
  Epoch,
  Evidence,
  FinalityProof,
  Header,
  LeaderSchedule,
  Member,
  TxId,
  Vote,
} from '@consensus-engines/core';
import type { KeyPair, SignatureScheme, Signer } from '@consensus-engines/crypto';
import type { Driver, PeerId } from './driver.js';
import type { Genesis } from './genesis.js';
import type { CommittedBlock } from './stored-block.js';

export interface ReplicaOptions {
  readonly genesis: Genesis;
  readonly scheme: SignatureScheme;
  readonly identity: PeerId;
  /** The voting key. With null the node only watches, even if the epoch gives it weight. */
  readonly key: Signer | null;
  /** The engines installed here. The node halts if the chain moves to another. */
  readonly engines: readonly EngineDefinition[];
  readonly app: Application;
  readonly driver: Driver;
  readonly listener?: ReplicaListener;
  /** Replaces every engine's choice of leaders. All nodes must use the same. */
  readonly leaders?: (epoch: Epoch) => LeaderSchedule;
  /** Peers to sync from besides the epoch's members, for a node that joins late. */
  readonly seeds?: readonly PeerId[];
  readonly poolLimits?: Partial<PoolLimits>;
  /** Prunes blocks older than this many, as far as certified snapshots allow. By default all are kept. */
  readonly retainBlocks?: number;
  /** Starts an empty node from a peer's snapshot, and lets one that fell behind pruned peers do the same. */
  readonly joinBySnapshot?: boolean;
  /** A checkpoint that the chain must pass through. Without one, a joiner trusts retired keys. */
  readonly trustedCheckpoint?: CheckpointId;
  /** This validator's threshold shares, on a chain that has them. */
  readonly thresholdShares?: readonly KeyPair[];
}

/** For the whole pool. Each member of the epoch gets an equal share of it. */
export interface PoolLimits {
  readonly maxBytes: number;
  readonly maxTransactions: number;
}

export interface CheckpointId {
  readonly height: number;
  readonly digest: Digest;
}

export interface HeldEvidence {
  readonly epoch: number;
  /** The offender's identity. */
  readonly identity: PeerId;
  readonly evidence: Evidence;
}

/** One step of the engine: enough to run it again without the private key. */
export interface EngineStep {
  readonly event: EngineEvent<unknown, unknown>;
  /** What it signed during the step, in order. */
  readonly signed: readonly Vote[];
  readonly effects: readonly Effect<unknown, unknown>[];
}

export interface EpochStart {
  readonly epoch: Epoch;
  readonly definition: EngineDefinition;
  readonly anchor: Header;
  /** Null if this node follows by sync and runs no engine. */
  readonly self: number | null;
}

/** What a replica tells its driver. A listener must not call back into the replica from within a call. */
export interface ReplicaListener {
  /** Recovery is over, and the replica takes input. */
  started?(): void;
  /** The replica has stopped for good. The message names the cause and the way back. */
  halted?(error: ConsensusError): void;
  /** Also called once at start-up. */
  epochStarted?(start: EpochStart): void;
  /** The nodes to keep links with: the members, and departed ones that still serve. It may include this node. */
  peersChanged?(peers: readonly Member[]): void;
  /** No honest peer sends what this one did. The driver should disconnect it for a while. */
  peerMisbehaved?(peer: PeerId, reason: string): void;
  engineStepped?(step: EngineStep): void;
  /** A block has a proof. It stays provisional until its parent has executed without ending the epoch. */
  finalized?(block: Block, proof: FinalityProof, by: 'engine' | 'sync'): void;
  /** A block is durable and executed, and queries show it. Not called for blocks replayed at start-up. */
  committed?(block: CommittedBlock): void;
  /** Accepted transactions that will not be committed through this node. */
  dropped?(ids: readonly TxId[], reason: string): void;
  leaderFailed?(leader: PeerId, reason: string): void;
  evidenceFound?(evidence: HeldEvidence): void;
  checkpointCertified?(checkpoint: CheckpointId): void;
  snapshotRestored?(height: number): void;
  warning?(message: string): void;
}
