import { ConsensusError, type TxId, type TxResult } from '@consensus-engines/core';
import type { CommittedBlock, StoredBlock } from '@consensus-engines/replica';
import type { CommitReceipt } from './options.js';

const SUCCESS: TxResult = { code: 0 };

interface Wait {
  readonly deadlineMs: number;
  resolve(receipt: CommitReceipt): void;
  reject(error: Error): void;
}

/** The result of the transaction at a position among those delivered. */
export function resultAt({ results }: StoredBlock, position: number): TxResult {
  let [low, high] = [0, results.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((results[middle]?.index ?? 0) < position) low = middle + 1;
    else high = middle;
  }
  const result = results[low];
  if (result?.index !== position) return SUCCESS;
  const { index: _index, ...fields } = result;
  return fields;
}

/** Clients that wait for a commit. All wait equally long, so one timer, for the oldest, serves them all. */
export class CommitWaits {
  readonly #waits = new Map<TxId, Wait>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly timeoutMs: number) {}

  get size(): number {
    return this.#waits.size;
  }

  /** The pool takes a transaction once, so each has at most one wait. */
  add(id: TxId): Promise<CommitReceipt> {
    this.#timer ??= setTimeout(() => this.#expire(), this.timeoutMs);
    return new Promise((resolve, reject) => {
      this.#waits.set(id, { deadlineMs: performance.now() + this.timeoutMs, resolve, reject });
    });
  }

  committed(block: CommittedBlock): void {
    if (this.#waits.size === 0) return;
    const { height } = block.block;
    block.transactions.ids.forEach((id, position) =>
      this.#take(id)?.resolve({ height, result: resultAt(block, position) }),
    );
    for (const { hash, code, log } of block.hostResults) {
      this.#take(Buffer.from(hash, 'hex').toString('latin1'))?.resolve({ height, result: { code, log } });
    }
  }

  dropped(ids: readonly TxId[], reason: string): void {
    for (const id of ids)
      this.#take(id)?.reject(new ConsensusError('TX_DROPPED', `tx was dropped: ${reason}`));
  }

  close(error: Error): void {
    clearTimeout(this.#timer);
    for (const id of this.#waits.keys()) this.#take(id)?.reject(error);
  }

  #take(id: TxId): Wait | undefined {
    const wait = this.#waits.get(id);
    if (wait !== undefined) this.#waits.delete(id);
    return wait;
  }

  #expire(): void {
    this.#timer = undefined;
    for (const [id, { deadlineMs }] of this.#waits) {
      const leftMs = deadlineMs - performance.now();
      if (leftMs > 0) {
        this.#timer = setTimeout(() => this.#expire(), leftMs);
        return;
      }
      const message =
        'timed out waiting for tx to be included in a block. It is still in the pool and may yet commit';
      this.#take(id)?.reject(new ConsensusError('COMMIT_TIMEOUT', message));
    }
  }
}
