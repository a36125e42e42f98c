import type { Epoch, EngineStatus, Header, TxResult } from '@consensus-engines/core';
import type { PeerId } from './driver.js';
import type { CheckpointId } from './options.js';

export interface ReplicaStatus {
  /** The last committed block, or the genesis header. */
  readonly tip: Header;
  readonly appHash: Uint8Array;
  /** The lowest block in the store. Above the tip if it holds none. */
  readonly firstHeight: number;
  readonly epoch: Epoch;
  /** This node's validator index, or null if it follows without voting. */
  readonly self: number | null;
  /** Null on a node that follows. */
  readonly engine: EngineStatus | null;
  readonly catchingUp: boolean;
  readonly pool: { readonly count: number; readonly bytes: number };
  /** What the next change by the operator must carry. */
  readonly adminNonce: number;
  readonly lastLeaderFailure: {
    readonly leader: PeerId;
    readonly reason: string;
    readonly height: number;
  } | null;
  readonly lastCheckpoint: CheckpointId | null;
  /** Blocks, fetches and early messages that the host holds, apart from the engine's. */
  readonly buffered: number;
}

export type Rejection = { readonly index: number } & (
  | { readonly reason: 'duplicate' | 'too-large' }
  /** By the application's `checkTx`, or by the host's check of its own kinds of transaction. */
  | { readonly reason: 'refused'; readonly result: TxResult }
);

/** `full` and `unavailable` (starting or halted) mean that nothing was taken. */
export type Submission =
  | { readonly status: 'taken'; readonly accepted: number; readonly rejected: readonly Rejection[] }
  | { readonly status: 'full' | 'unavailable' };
