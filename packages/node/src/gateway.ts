import {
  ConsensusError,
  Payload,
  type Query,
  type QueryResult,
  txIdOf,
  type TxResult,
} from '@consensus-engines/core';
import { type Genesis, maxTransactionBytes, type Replica, type Submission } from '@consensus-engines/replica';
import { CommitWaits } from './commit-waits.js';
import type { NodeConfig } from './config.js';
import type { Metrics } from './metrics.js';
import type { CommitReceipt } from './options.js';

const ACCEPTED: TxResult = { code: 0 };
const MAX_PENDING_QUESTIONS = 10_000;

/** How clients reach the replica, alike over RPC and from an embedding program. */
export class Gateway {
  readonly waits: CommitWaits;
  /** A replica that has stopped answers nothing, so these are failed on closing. */
  readonly #pending = new Set<(error: Error) => void>();
  #isOpen = false;

  constructor(
    private readonly replica: Replica,
    private readonly genesis: Genesis,
    private readonly limits: NodeConfig['rpc'],
    private readonly metrics: Metrics,
  ) {
    this.waits = new CommitWaits(limits.commitTimeout);
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  open(): void {
    this.#isOpen = true;
  }

  close(): void {
    this.#isOpen = false;
    this.waits.close(unavailable());
    for (const reject of this.#pending) reject(unavailable());
  }

  submit(payload: Payload): Submission {
    const submission = this.replica.submit(payload);
    this.metrics.submitted(payload, submission);
    return submission;
  }

  /** The application's verdict. Throws if the pool itself refuses, in the words that CometBFT's clients expect. */
  offer(transaction: Uint8Array, id = txIdOf(transaction)): TxResult {
    const submission = this.submit(Payload.of([transaction], [id]));
    if (submission.status === 'full')
      throw new ConsensusError('POOL_FULL', 'mempool is full. Send it again shortly');
    if (submission.status !== 'taken') throw unavailable();
    const [rejection] = submission.rejected;
    if (rejection === undefined) return ACCEPTED;
    if (rejection.reason === 'refused') return rejection.result;
    if (rejection.reason === 'duplicate')
      throw new ConsensusError('DUPLICATE_TX', 'tx already exists in cache');
    const limit = maxTransactionBytes(this.genesis);
    throw new ConsensusError(
      'TX_TOO_LARGE',
      `Tx too large. Max size is ${limit}, but got ${transaction.length}`,
    );
  }

  async commit(transaction: Uint8Array, id = txIdOf(transaction)): Promise<CommitReceipt> {
    if (this.waits.size >= this.limits.maxCommitWaits) {
      throw new ConsensusError(
        'BUSY',
        `${this.waits.size} clients wait for a commit already. Use broadcast_tx_sync`,
      );
    }
    const result = this.offer(transaction, id);
    return result.code === 0 ? this.waits.add(id) : { height: 0, result };
  }

  query(query: Query): Promise<QueryResult & { readonly height: number }> {
    return this.ask((answer) => this.replica.query(query, (result, height) => answer({ ...result, height })));
  }

  /** Turns a call that the replica answers later into a promise. */
  ask<T>(question: (answer: (value: T) => void) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (!this.#isOpen) throw unavailable();
      if (this.#pending.size >= MAX_PENDING_QUESTIONS)
        throw new ConsensusError('BUSY', 'the node is busy. Ask again shortly');
      this.#pending.add(reject);
      question((value) => {
        this.#pending.delete(reject);
        resolve(value);
      });
    });
  }
}

export function unavailable(): ConsensusError {
  return new ConsensusError('UNAVAILABLE', 'the node is starting or has stopped');
}
