import type { Header } from './block.js';
import type { EpochConfig, Member } from './epoch.js';
import type { Verdict } from './events.js';
import type { Payload } from './payload.js';

/** A value now, or a promise of it. */
export type Awaitable<T> = T | PromiseLike<T>;

export interface AppEvent {
  readonly type: string;
  readonly attributes: readonly { readonly key: string; readonly value: string }[];
}

export interface TxResult {
  /** 0 is success. */
  readonly code: number;
  readonly log?: string;
  readonly data?: Uint8Array;
  readonly events?: readonly AppEvent[];
}

/** Changes one member, or admits a new one, for which `publicKey` is needed. Weight 0 makes an observer. */
export interface MemberUpdate extends Partial<Member> {
  readonly identity: string;
  /** Expels the member altogether. */
  readonly remove?: boolean;
}

/** Ends the epoch at this block. A change that is not valid is ignored, alike on every node. */
export interface EpochChange {
  readonly members?: readonly MemberUpdate[];
  /** One of the engines that genesis permits. Its options start from their defaults. */
  readonly engine?: string;
  readonly options?: Readonly<Record<string, unknown>>;
}

/** A validator whose misbehaviour a block proves. Each is reported once per epoch. */
export interface Misbehaviour {
  readonly identity: string;
  readonly epoch: number;
  readonly kind: string;
}

export interface DecidedBlock {
  readonly header: Header;
  readonly epoch: EpochConfig;
  /** The users' transactions in order, without repeats. A faulty leader can include ones that fail `checkTx`. */
  readonly transactions: Payload;
  readonly evidence: readonly Misbehaviour[];
}

export interface BlockOutcome {
  /** Covers the whole state after the block, in at most 64 bytes. */
  readonly appHash: Uint8Array;
  /** By position among the transactions. A missing entry is a plain success. */
  readonly results?: readonly (TxResult | undefined)[];
  readonly events?: readonly AppEvent[];
  readonly change?: EpochChange;
  /** What the group signs for this block, on a chain with threshold signatures. By default, the block's digest. */
  readonly thresholdDigest?: Uint8Array;
}

export interface Query {
  readonly path: string;
  readonly data: Uint8Array;
}

export interface QueryResult {
  readonly code: number;
  readonly log?: string;
  readonly value?: Uint8Array | null;
}

/** What the proposal calls may look at. Executed state is not among it, as it lags differently on each node. */
export interface ProposalContext {
  readonly parent: Header;
  readonly epoch: EpochConfig;
}

/**
 * The replicated state machine, in the shape of ABCI 2.0. Whatever it throws stops the node.
 *
 * One that lives in memory needs only the required calls: after a restart the host restores its last
 * snapshot, if it has `snapshot` and `restore`, and executes the later blocks again.
 * Queries never run between `finalizeBlock` and `commit`.
 */
export interface Application {
  /** The last committed height, for an application that stores its own state. Later blocks are replayed. */
  info?(): Awaitable<{ readonly height: number }>;
  /** Called before block 1, and again whenever replay starts there. A change takes effect after block 1. */
  initChain(genesis: {
    readonly chainId: string;
    readonly epoch: EpochConfig;
    readonly state: unknown;
    /** The operator's Ed25519 key in hex, if genesis names one. */
    readonly adminKey?: string | null;
  }): Awaitable<{ readonly appHash: Uint8Array; readonly change?: EpochChange }>;
  /** Gates the pool. It runs for every transaction on every node, so it is synchronous. */
  checkTx(transaction: Uint8Array): TxResult;
  /** Set it if `checkTx` ignores the state. The pool is then not checked again after each block. */
  readonly statelessCheck?: boolean;
  /** May reorder, drop or add transactions within `maxBytes`. Null declines for now, and the host asks again. */
  prepareProposal?(
    proposal: ProposalContext & { readonly transactions: Payload; readonly maxBytes: number },
  ): Awaitable<{ readonly transactions?: readonly Uint8Array[]; readonly extension?: Uint8Array } | null>;
  /** `fatal` must be deterministic. */
  processProposal?(
    proposal: ProposalContext & { readonly header: Header; readonly transactions: Payload },
  ): Awaitable<Verdict>;
  /** Executes a block, deterministically. Blocks come in height order. */
  finalizeBlock(block: DecidedBlock): Awaitable<BlockOutcome>;
  /** The block is on disk, so the state may be too. A node that prunes keeps blocks from `retainHeight` on. */
  commit?(): Awaitable<{ readonly retainHeight?: number } | undefined>;
  /** Events that follow from a successful transaction alone. They are made on demand, and never stored. */
  eventsOf?(transaction: Uint8Array): readonly AppEvent[];
  query(query: Query): Awaitable<QueryResult>;
  /** The committed state, as the same bytes on every node. */
  snapshot?(): Awaitable<Uint8Array>;
  /** Replaces the state with a snapshot that was taken at `height`. */
  restore?(snapshot: Uint8Array, height: number): Awaitable<void>;
}
