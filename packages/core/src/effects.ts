import type { Block, Header } from './block.js';
import type { Digest } from './bytes.js';
import type { Evidence } from './evidence.js';
import type { TxId } from './payload.js';
import type { FinalityProof } from './vote.js';

export interface BuildRequest {
  /** Final, built here, or passed to `verify`. The build waits for its verdict. */
  readonly parent: Header;
  readonly metadata: Uint8Array;
  /**
   * What to do while the pool holds nothing beyond the ancestors' transactions: build an empty block `now`,
   * build one after the `idle` interval, or `never` build one. A transaction ends any wait at once.
   */
  readonly empty: 'now' | 'idle' | 'never';
  /** Tighter limits than the chain's. A block always has room for one transaction. */
  readonly maxTransactions?: number;
  readonly maxBytes?: number;
  /** The block's time, in place of the wall clock. */
  readonly timeMs?: number;
}

/** What an engine asks of its host. `Outbox` has a method for each, which says what the host then does. */
export type Effect<Message, Record> = { readonly rule: string } & (
  | { readonly type: 'send'; readonly to: readonly number[] | 'all'; readonly message: Message }
  | { readonly type: 'persist'; readonly record: Record; readonly retention: number | string }
  | { readonly type: 'keep'; readonly block: Block; readonly retention: number }
  | { readonly type: 'prune'; readonly below: number }
  | {
      readonly type: 'setTimer';
      readonly name: string;
      readonly afterMs: number;
      readonly afterIdle: boolean;
    }
  | { readonly type: 'cancelTimer'; readonly name: string }
  | { readonly type: 'build'; readonly request: BuildRequest }
  | { readonly type: 'cancelBuild' }
  | { readonly type: 'verify'; readonly block: Block; readonly certified: boolean }
  | {
      readonly type: 'fetchBlock';
      readonly digest: Digest;
      readonly from: readonly number[];
      readonly retention: number;
    }
  | {
      readonly type: 'fetchTransactions';
      readonly header: Header;
      readonly ids: Uint8Array;
      readonly from: readonly number[];
      readonly retention: number;
    }
  | { readonly type: 'finalize'; readonly blocks: readonly Block[]; readonly proof: FinalityProof }
  | { readonly type: 'sync'; readonly from: number; readonly height: number }
  | {
      readonly type: 'forwardTransactions';
      readonly ids: readonly TxId[];
      readonly to: readonly number[] | 'all';
    }
  | { readonly type: 'dropTransactions'; readonly ids: readonly TxId[] }
  | { readonly type: 'evidence'; readonly evidence: Evidence }
  | { readonly type: 'reject'; readonly from: number; readonly reason: string }
  | { readonly type: 'leaderFailed'; readonly leader: number; readonly reason: string }
  | { readonly type: 'note'; readonly topic: string; readonly text: string }
  | { readonly type: 'halt'; readonly reason: string }
);
