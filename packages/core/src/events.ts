import type { Block, Header } from './block.js';
import type { Digest } from './bytes.js';
import type { TxId } from './payload.js';
import type { FinalityProof } from './vote.js';

/** `fatal`: every honest node must refuse the block. `temporal`: this node cannot accept it now. */
export type Verdict = 'valid' | 'fatal' | 'temporal';

/** The first event, both in a new epoch and after a restart. */
export interface Started<Record> {
  readonly type: 'start';
  /** The last final block: at least the last that this node finalized or was told of before a crash. */
  readonly tip: Header;
  /** Null when the tip is the epoch's anchor. */
  readonly proof: FinalityProof | null;
  /** What was persisted and not pruned, oldest first. Some may be for heights at or below the tip. */
  readonly records: readonly Record[];
  /** What was kept and not pruned, oldest first. The host has forgotten its verdicts on them. */
  readonly blocks: readonly Block[];
}

export type EngineInput<Message, Record> =
  | Started<Record>
  /** It passed the engine's schema, and validator `from` really sent it. No signature in it is checked yet. */
  | { readonly type: 'message'; readonly from: number; readonly message: Message }
  /** A timer that was cancelled or set again never fires. */
  | { readonly type: 'timer'; readonly name: string }
  /** Answers the latest build, unless that was cancelled. The block counts as verified. */
  | { readonly type: 'built'; readonly block: Block }
  | { readonly type: 'verified'; readonly digest: Digest; readonly verdict: Verdict }
  /** Answers `fetchBlock` or `fetchTransactions`, with the very block that was asked for. */
  | { readonly type: 'fetched'; readonly block: Block }
  /** Block sync has made `tip` and its ancestors final. It is above all that the engine has finalized. */
  | { readonly type: 'decided'; readonly tip: Header; readonly proof: FinalityProof }
  /**
   * The pool changed. Only for engines with `watchesTransactions`. A transaction stays in the pool until
   * its block has executed. `oldest` holds each origin's first, which an honest leader takes soon.
   */
  | {
      readonly type: 'transactions';
      readonly count: number;
      readonly bytes: number;
      readonly oldest: readonly TxId[];
    };

export type EngineEvent<Message, Record> = EngineInput<Message, Record> & {
  /** Never goes back while the process lives. For intervals and rate limits. */
  readonly nowMs: number;
  /** The clock that block times come from. It may jump. */
  readonly wallMs: number;
};
