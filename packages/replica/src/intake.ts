import { ConsensusError, type Payload, type TxId, type TxResult } from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import type { PeerId } from './driver.js';
import type { Envelope } from './envelope.js';
import { Forwarder, OVERDUE_RESERVE } from './forwarder.js';
import { maxTransactionBytes } from './genesis.js';
import { isHostTransaction } from './host-transaction.js';
import type { Mempool, Usage } from './mempool.js';
import type { PoolLimits } from './options.js';
import { applicationError, type Runtime } from './runtime.js';
import type { Rejection, Submission } from './status.js';

const DEFAULT_POOL_LIMITS: PoolLimits = { maxBytes: 256 * 1024 * 1024, maxTransactions: 200_000 };
/** Per origin and block. The rest of a deep pool is checked as it moves up. */
const RECHECK_LIMIT: Usage = { count: 2048, bytes: Infinity };
const OVERDUE_SUFFIX = '/overdue';
const ACCEPTED: TxResult = { code: 0 };

/** Decides what enters the pool, from clients and from peers, and what leaves it uncommitted. */
export class Intake {
  readonly forwarder: Forwarder;
  readonly #limits: PoolLimits;
  readonly #maxTransactionBytes: number;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly pool: Mempool,
    private readonly onChange: () => void,
  ) {
    this.forwarder = new Forwarder(runtime, state, pool);
    this.#limits = { ...DEFAULT_POOL_LIMITS, ...runtime.options.poolLimits };
    this.#maxTransactionBytes = maxTransactionBytes(runtime.genesis);
  }

  submit(payload: Payload): Submission {
    const { identity } = this.runtime.options;
    if (!this.#hasRoom(identity, payload, this.#share())) return { status: 'full' };
    const rejected: Rejection[] = [];
    const accepted = this.#admit(identity, payload, rejected);
    if (accepted.length > 0) {
      this.forwarder.enqueue(accepted.length === payload.count ? payload : payload.select(accepted));
      this.#changed();
    }
    return { status: 'taken', accepted: accepted.length, rejected };
  }

  /** Adds a transaction that the host itself made, in room that clients cannot fill. */
  submitOwn(payload: Payload): void {
    const accepted = this.#admit(this.runtime.options.identity + OVERDUE_SUFFIX, payload, null);
    if (accepted.length === 0) return;
    this.forwarder.sendOverdue(payload.select(accepted), 'all');
    this.#changed();
  }

  /** What does not fit is ignored: its origin still holds it, and sends it again once it is overdue. */
  onForward(from: PeerId, { executed, overdue, payload }: Envelope<'transactions'>): void {
    // The sender's transactions may have been executed so long ago that the window has forgotten them.
    if (!this.state.window.coversAfter(executed)) return;
    const origin = overdue ? from + OVERDUE_SUFFIX : from;
    if (!this.#hasRoom(origin, payload, overdue ? OVERDUE_RESERVE : this.#share())) return;
    if (overdue) {
      for (const id of payload.ids) {
        const known = this.pool.originOf(id);
        const isDeep = known !== undefined && this.pool.usageOf(known).count > OVERDUE_RESERVE.count;
        if (isDeep && known !== this.runtime.options.identity) this.pool.move(id, origin);
      }
    }
    if (this.#admit(origin, payload, null).length > 0) this.#changed();
  }

  /** Removes what a block holds. */
  onAdmitted(payloads: readonly Payload[]): void {
    if (this.pool.count === 0) return;
    for (const { ids } of payloads) for (const id of ids) this.pool.remove(id);
    this.onChange();
  }

  /** After a block, drops what the application would no longer accept. */
  recheck(): void {
    if (this.runtime.options.app.statelessCheck === true || this.pool.count === 0) return;
    const refused = this.#pooled(RECHECK_LIMIT).filter((id) => {
      const transaction = this.pool.get(id);
      return transaction && !isHostTransaction(transaction) && this.#checkTx(transaction).code !== 0;
    });
    this.drop(refused, 'the application refused it when it was checked again');
  }

  /** A snapshot skips blocks, which may have held any pooled transaction. */
  onSnapshotRestored(): void {
    const pooled = this.#pooled({ count: Infinity, bytes: Infinity });
    const { window } = this.state;
    for (const id of pooled) if (window.has(id)) this.pool.remove(id);
    this.onChange();
  }

  drop(ids: readonly TxId[], reason: string): void {
    const dropped = ids.filter((id) => this.pool.remove(id));
    if (dropped.length === 0) return;
    this.runtime.listener.dropped?.(dropped, reason);
    this.onChange();
  }

  #changed(): void {
    this.forwarder.watchForOverdue();
    this.onChange();
  }

  #pooled(limitPerOrigin: Usage): TxId[] {
    return [...this.pool.oldest().keys()].flatMap((origin) => this.pool.front(origin, limitPerOrigin));
  }

  /** Every origin has its own share, so none can crowd out another. */
  #share(): Usage {
    const origins = this.state.epoch.config.members.length;
    return { count: this.#limits.maxTransactions / origins, bytes: this.#limits.maxBytes / origins };
  }

  /** An origin with nothing pooled may exceed its share by one request, so that any request can get in. */
  #hasRoom(origin: string, payload: Payload, share: Usage): boolean {
    const { count, bytes } = this.pool.usageOf(origin);
    return (
      count === 0 || (count + payload.count <= share.count && bytes + payload.bytes.length <= share.bytes)
    );
  }

  /** Pools what passes, and returns its positions. */
  #admit(origin: string, payload: Payload, rejected: Rejection[] | null): number[] {
    const { ids } = payload;
    const accepted: number[] = [];
    for (let index = 0; index < ids.length; index++) {
      const id = ids[index] as TxId;
      if (this.pool.has(id) || this.state.window.has(id)) {
        rejected?.push({ index, reason: 'duplicate' });
        continue;
      }
      const transaction = payload.at(index);
      if (transaction.length > this.#maxTransactionBytes) {
        rejected?.push({ index, reason: 'too-large' });
        continue;
      }
      const result = isHostTransaction(transaction)
        ? this.#checkOwn(transaction)
        : this.#checkTx(transaction);
      if (result.code !== 0) {
        rejected?.push({ index, reason: 'refused', result });
        continue;
      }
      // A view pins its whole payload, which is fair only while most of that is pooled too.
      const isMostlyPooled =
        accepted.length === index && transaction.length * ids.length * 2 >= payload.bytes.length;
      this.pool.add(origin, id, isMostlyPooled ? transaction : transaction.slice());
      accepted.push(index);
    }
    return accepted;
  }

  #checkTx(transaction: Uint8Array): TxResult {
    try {
      const result = this.runtime.options.app.checkTx(transaction);
      if (typeof result.code !== 'number')
        throw new TypeError('it must return { code } at once, not a promise');
      return result;
    } catch (cause) {
      throw applicationError('checkTx', this.state.height, cause);
    }
  }

  #checkOwn(transaction: Uint8Array): TxResult {
    try {
      const log = this.state.refusalOf(transaction);
      return log === null ? ACCEPTED : { code: 1, log };
    } catch (error) {
      // Only executing a switch to a missing engine stops the node.
      if (error instanceof ConsensusError && error.code === 'ENGINE_MISSING')
        return { code: 1, log: error.message };
      throw error;
    }
  }
}
