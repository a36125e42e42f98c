import type {
  Application,
  EngineDefinition,
  Epoch,
  LeaderSchedule,
  Payload,
  Query,
  QueryResult,
  TxResult,
} from '@consensus-engines/core';
import type { KeyPair, SignatureScheme } from '@consensus-engines/crypto';
import type { LinkFaults, LinkModel } from '@consensus-engines/formats/internal';
import type {
  Genesis,
  ReplicaListener,
  ReplicaStatus,
  StoredBlock,
  Submission,
} from '@consensus-engines/replica';
import type { NodeConfig } from './config.js';

export interface NodeOptions {
  /** A folder that `writeHome` or `consensus init` made. */
  readonly home: string;
  /** Every engine that the chain has used or may switch to. */
  readonly engines: readonly EngineDefinition[];
  /** A fresh instance: the node brings it up to date. */
  readonly app: Application;
  /** Signs nothing, even with a validator's key. */
  readonly watchOnly?: boolean;
  /** Replaces every engine's choice of leaders. All nodes must use the same. */
  readonly leaders?: (epoch: Epoch) => LeaderSchedule;
  /** A signature scheme of your own, with the name that genesis gives. */
  readonly scheme?: SignatureScheme;
  /** Hears what the replica does, after the node has. It must not call into the node from within a call. */
  readonly listener?: ReplicaListener;
  /** JSON lines go to standard error, at the config's level, unless this says otherwise. */
  readonly log?: { readonly level?: NodeConfig['logLevel']; readonly to?: { write(line: string): void } };
  /** For experiments: replaces each engine, as by one that misbehaves with this node's key. */
  readonly wrapEngine?: (definition: EngineDefinition, node: WrappedNode) => EngineDefinition;
  /** For experiments: shapes the links from the first packet on. */
  readonly links?: LinkShaping;
}

export interface WrappedNode {
  readonly identity: string;
  readonly key: KeyPair | null;
  readonly scheme: SignatureScheme;
  readonly genesis: Genesis;
}

/** Delay, loss and partitions, applied to what this node sends. It is JSON-safe. */
export interface LinkShaping {
  /** Identities, by the node numbers that the model and the faults use. Other peers are not shaped. */
  readonly nodes: readonly string[];
  readonly model: LinkModel;
  readonly faults?: LinkFaults;
}

export interface PeerStatus {
  readonly identity: string;
  /** Where this node dials it, or empty. */
  readonly address: string;
  readonly connected: boolean;
  /** Why the last link or attempt ended, while there is none. */
  readonly problem: string | null;
  readonly link: { readonly moniker: string; readonly outbound: boolean; readonly remoteIp: string } | null;
}

/** Running totals of what this node sent, frames included. */
export interface SentTotals {
  readonly kind: string;
  readonly traffic: 'consensus' | 'gossip' | 'background';
  readonly messages: number;
  readonly bytes: number;
}

export interface CommitReceipt {
  /** 0 if the transaction was refused before it reached the pool. */
  readonly height: number;
  readonly result: TxResult;
}

export interface RunningNode {
  /** The identity key, in hex. */
  readonly identity: string;
  readonly genesis: Genesis;
  /** Null where the config turns that port off. */
  readonly rpcUrl: string | null;
  readonly peerAddress: string | null;
  /** Resolves once files and ports are released: with null after `stop`, else with the cause. Never rejects. */
  readonly stopped: Promise<Error | null>;
  status(): ReplicaStatus;
  /** Every node that this one should have a link with. */
  peers(): PeerStatus[];
  sent(): SentTotals[];
  /** Offers transactions to the pool, and returns at once. */
  submit(transactions: Payload | readonly Uint8Array[]): Submission;
  /** Resolves once the transaction is durable and readable. Rejects on a duplicate, a full pool or a timeout. */
  commit(transaction: Uint8Array): Promise<CommitReceipt>;
  query(query: Query): Promise<QueryResult & { readonly height: number }>;
  /** Null if it is pruned or yet to come. */
  block(height: number): Promise<StoredBlock | null>;
  /** For experiments. Null ends the shaping. */
  setLinks(shaping: LinkShaping | null): void;
  /** For experiments: sets how far this node's wall clock is from the machine's. */
  setClockSkew(skewMs: number): void;
  stop(): Promise<void>;
}
