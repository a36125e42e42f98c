import { ConsensusError, type Payload, type TxId, type TxResult } from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import type { PeerId } from './driver.js';
import type { Envelope } from './envelope.js';
import { Forwarder, OVERDUE_RESERVE } from './forwarder.js';
import { maxTransactionBytes } from './genesis.js';
import { isHostTransaction, itemIn } from './host-transaction.js';
import { type Mempool, type Pool, totalUsage, type Usage } from './mempool.js';
import type { PoolLimits } from './options.js';
import { applicationError, type Runtime } from './runtime.js';
import type { Rejection, Submission } from './status.js';

const DEFAULT_POOL_LIMITS: PoolLimits = { maxBytes: 256 * 1024 * 1024, maxTransactions: 200_000 };
/** Per origin and block. The rest of a deep pool is checked as it moves up. */
const RECHECK_PER_ORIGIN = 2048;
const RESTORED = 'restored';
const OVERDUE_SUFFIX = '/overdue';
const ACCEPTED: TxResult = { code: 0 };

/** On a chain with batches, users' transactions wait here, and the engine's pool holds only the host's. */
export interface Shards {
  readonly pool: Pool;
  route(payload: Payload, executed: number): void;
}

/** Decides what enters the pools, from clients and from peers, and what leaves them uncommitted. */
export class Intake {
  readonly forwarder: Forwarder;
  readonly #users: Pool;
  readonly #pools: readonly Pool[];
  readonly #limits: PoolLimits;
  readonly #maxTransactionBytes: number;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly enginePool: Mempool,
    shards: Shards | null,
    private readonly onChange: () => void,
  ) {
    this.forwarder = new Forwarder(runtime, state, enginePool, shards && shards.route);
    this.#users = shards?.pool ?? enginePool;
    this.#pools = shards === null ? [enginePool] : [enginePool, shards.pool];
    this.#limits = { ...DEFAULT_POOL_LIMITS, ...runtime.options.poolLimits };
    this.#maxTransactionBytes = maxTransactionBytes(runtime.genesis);
  }

  get usage(): Usage {
    return totalUsage(this.#pools);
  }

  submit(payload: Payload): Submission {
    const { identity } = this.runtime.options;
    if (!this.#hasRoom(identity, payload, this.#share())) return { status: 'full' };
    const isBusy = this.#users.count > 0;
    const rejected: Rejection[] = [];
    const { users, hosts } = this.#admit(identity, payload, rejected);
    if (users.length > 0)
      this.forwarder.enqueue(users.length === payload.count ? payload : payload.select(users), isBusy);
    if (hosts.length > 0) this.forwarder.sendOverdue(payload.select(hosts), 'all');
    return { status: 'taken', accepted: users.length + hosts.length, rejected };
  }

  /** Adds a transaction that the host itself made, in room that clients cannot fill. */
  submitOwn(payload: Payload): void {
    const { hosts } = this.#admit(this.runtime.options.identity + OVERDUE_SUFFIX, payload, null);
    if (hosts.length > 0) this.forwarder.sendUrgent(payload);
  }

  /** Takes back a batch that will never be ordered, if there is room. Its origins hold it too. */
  restore(payload: Payload): void {
    if (this.#hasRoom(RESTORED, payload, this.#share())) this.#admit(RESTORED, payload, null);
  }

  /** What does not fit is ignored: its origin still holds it, and sends it again once it is overdue. */
  onForward(from: PeerId, { executed, overdue, payload }: Envelope<'transactions'>): void {
    // The sender's transactions may have been executed so long ago that the window has forgotten them.
    if (!this.state.window.coversAfter(executed)) return;
    const origin = overdue ? from + OVERDUE_SUFFIX : from;
    if (!this.#hasRoom(origin, payload, overdue ? OVERDUE_RESERVE : this.#share())) return;
    if (overdue) for (const id of payload.ids) this.#promote(id, origin);
    this.#admit(origin, payload, null);
  }

  /** Removes what a block and its batches hold. */
  onAdmitted(payloads: readonly Payload[]): void {
    const pools = this.#pools.filter((pool) => pool.count > 0);
    for (const pool of pools) for (const { ids } of payloads) for (const id of ids) pool.remove(id);
    if (pools.length > 0) this.onChange();
  }

  /** After a block, removes the batch layer's obsolete items, and drops what the application would now refuse. */
  recheck(): void {
    const { enginePool, state } = this;
    if (this.#users !== enginePool) {
      const obsolete = this.#where(
        enginePool,
        (transaction, id) => itemIn(transaction) !== null && state.refusalOf(id, transaction) !== null,
      );
      for (const id of obsolete) enginePool.remove(id);
      if (obsolete.length > 0) this.onChange();
    }
    if (this.runtime.options.app.statelessCheck === true) return;
    const refused = this.#where(
      this.#users,
      (transaction) => !isHostTransaction(transaction) && this.#checkTx(transaction).code !== 0,
    );
    this.drop(refused, 'the application refused it when it was checked again');
  }

  /** A snapshot skips the blocks after `from`, which may have held any pooled transaction. */
  onSnapshotRestored(from: number): void {
    const { window } = this.state;
    for (const pool of this.#pools) for (const id of pool.ids()) if (window.has(id)) pool.remove(id);
    if (!window.coversAfter(from)) {
      this.drop(
        this.#users.ids(),
        'the node jumped to a snapshot, and cannot tell whether the skipped blocks held it',
      );
    }
    this.onChange();
  }

  drop(ids: readonly TxId[], reason: string): void {
    const dropped = ids.filter((id) => this.#pools.some((pool) => pool.remove(id)));
    if (dropped.length === 0) return;
    this.runtime.listener.dropped?.(dropped, reason);
    this.onChange();
  }

  /** Only a check that ignores the state gives every party the same answer. */
  isFitForBatch(transaction: Uint8Array): boolean {
    if (transaction.length > this.#maxTransactionBytes || isHostTransaction(transaction)) return false;
    return this.runtime.options.app.statelessCheck !== true || this.#checkTx(transaction).code === 0;
  }

  #where(pool: Pool, matches: (transaction: Uint8Array, id: TxId) => boolean): TxId[] {
    return pool.ids(RECHECK_PER_ORIGIN).filter((id) => {
      const transaction = pool.get(id);
      return transaction !== undefined && matches(transaction, id);
    });
  }

  /** An overdue transaction that sits deep in another origin's queue must not wait its turn there. */
  #promote(id: TxId, origin: string): void {
    const known = this.#users.originOf(id);
    if (known === undefined || known === this.runtime.options.identity) return;
    if (this.#users.usageOf(known).count > OVERDUE_RESERVE.count) this.#users.move(id, origin);
  }

  /** Every origin has its own share, so none can crowd out another. */
  #share(): Usage {
    const origins = this.state.epoch.config.members.length;
    return { count: this.#limits.maxTransactions / origins, bytes: this.#limits.maxBytes / origins };
  }

  /** An origin with nothing pooled may exceed its share by one request, so that any request can get in. */
  #hasRoom(origin: string, payload: Payload, share: Usage): boolean {
    return this.#pools.every((pool) => {
      const { count, bytes } = pool.usageOf(origin);
      if (
        count === 0 ||
        (count + payload.count <= share.count && bytes + payload.bytes.length <= share.bytes)
      )
        return true;
      for (const transaction of payload) if (this.#poolFor(transaction) === pool) return false;
      return true;
    });
  }

  #poolFor(transaction: Uint8Array): Pool {
    return isHostTransaction(transaction) ? this.enginePool : this.#users;
  }

  /** Pools what passes, and returns the positions of users' transactions and of the host's. */
  #admit(
    origin: string,
    payload: Payload,
    rejected: Rejection[] | null,
  ): { users: number[]; hosts: number[] } {
    const { ids } = payload;
    const users: number[] = [];
    const hosts: number[] = [];
    for (let index = 0; index < ids.length; index++) {
      const id = ids[index] as TxId;
      const transaction = payload.at(index);
      const isHosts = isHostTransaction(transaction);
      const pool = isHosts ? this.enginePool : this.#users;
      if (pool.has(id) || this.state.window.has(id)) {
        rejected?.push({ index, reason: 'duplicate' });
        continue;
      }
      if (transaction.length > this.#maxTransactionBytes) {
        rejected?.push({ index, reason: 'too-large' });
        continue;
      }
      const result = isHosts ? this.#checkOwn(id, transaction) : this.#checkTx(transaction);
      if (result.code !== 0) {
        rejected?.push({ index, reason: 'refused', result });
        continue;
      }
      // A view pins its whole payload, which is fair only while most of that is pooled too.
      const isMostlyPooled =
        users.length === index && transaction.length * ids.length * 2 >= payload.bytes.length;
      pool.add(origin, id, isMostlyPooled ? transaction : transaction.slice());
      (isHosts ? hosts : users).push(index);
    }
    if (users.length + hosts.length > 0) {
      this.forwarder.watchForOverdue();
      this.onChange();
    }
    return { users, hosts };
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

  #checkOwn(id: TxId, transaction: Uint8Array): TxResult {
    try {
      const log = this.state.refusalOf(id, transaction);
      return log === null ? ACCEPTED : { code: 1, log };
    } catch (error) {
      // Only executing a switch to a missing engine stops the node.
      if (error instanceof ConsensusError && error.code === 'ENGINE_MISSING')
        return { code: 1, log: error.message };
      throw error;
    }
  }
}
