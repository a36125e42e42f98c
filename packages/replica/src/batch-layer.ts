import { shardOf } from '@consensus-engines/batches';
import {
  type Batch,
  type BatchHost,
  encodeItem,
  Party,
  type ShardPool,
} from '@consensus-engines/batches/internal';
import {
  type Block,
  type Digest,
  invariant,
  MAX_PAYLOAD_TRANSACTIONS,
  Payload,
  type TxId,
} from '@consensus-engines/core';
import { Assembler } from './assembler.js';
import { BatchStore } from './batch-store.js';
import type { ChainState } from './chain-state.js';
import type { PeerId } from './driver.js';
import type { Envelope } from './envelope.js';
import { MAX_FORWARD } from './forwarder.js';
import { itemTransaction } from './host-transaction.js';
import type { Intake } from './intake.js';
import type { Usage } from './mempool.js';
import type { Runtime } from './runtime.js';
import type { ShardedPool } from './sharded-pool.js';
import { type Task, until } from './task.js';

/** Enough to get a censor deposed. Sending more to everyone would cancel what batches save. */
const OVERDUE_RESEND: Usage = { count: 32, bytes: 8 * 1024 };

/** Fits the batch layer into a replica: its storage, links, pools and epochs. */
export class BatchLayer {
  readonly assembler: Assembler;
  readonly #store: BatchStore;
  #recovered: Batch[] = [];
  #party: Party | null = null;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly intake: Intake,
    private readonly pool: ShardedPool,
    sources: () => readonly PeerId[],
  ) {
    this.#store = new BatchStore(runtime);
    this.assembler = new Assembler(runtime, ({ shard, digest }) => this.find(shard, digest), sources);
  }

  get size(): number {
    return this.#party?.size ?? 0;
  }

  *recover(): Task {
    this.#recovered = yield* this.#store.load(this.state.batchTally.shardCount);
  }

  /** Also after a snapshot, which may leave the node in the epoch and the terms that it was in. */
  startEpoch(self: number | null, ordered: readonly Payload[]): void {
    const tally = this.state.batchTally;
    const held = [...this.#recovered.splice(0), ...(this.#party?.storedBatches() ?? [])];
    this.#party?.endEpoch(ordered);
    this.pool.reshard(tally.shardCount);
    const party: Party = new Party(
      this.#hostFor(self, () => this.#party === party),
      tally,
      held,
    );
    this.#party = party;
    for (let shard = 0; shard < tally.shardCount; shard++) this.#sendOwn(shard, party.primaryOf(shard));
    party.onPoolChanged();
  }

  find(shard: number, digest: Digest): Payload | undefined {
    return this.#party?.find(shard, digest);
  }

  /** The contents of the batches that a block will order. Null if the chain jumps past it meanwhile. */
  gather(block: Block, offered: readonly Payload[], isLate: boolean): Task<Payload[] | null> {
    const { state, assembler } = this;
    return until((resume) =>
      assembler.gather(block.height, state.batchesOrderedBy(block), state.epoch, offered, isLate, resume),
    );
  }

  /** Sends clients' transactions to their shards' primaries, and to nobody else. */
  route(payload: Payload, executed: number): void {
    const byPrimary = new Map<number, number[]>();
    const { shardCount } = this.state.batchTally;
    for (const [index, id] of payload.ids.entries()) {
      const primary = this.#party?.primaryOf(shardOf(id, shardCount)) ?? 0;
      const indexes = byPrimary.get(primary);
      if (indexes === undefined) byPrimary.set(primary, [index]);
      else indexes.push(index);
    }
    for (const [primary, indexes] of byPrimary) {
      this.runtime.send(this.#peers([primary]), {
        type: 'transactions',
        executed,
        overdue: false,
        payload: payload.select(indexes).bytes,
      });
    }
  }

  onPoolChanged(): void {
    this.#party?.onPoolChanged();
  }

  onCommitted(ordered: readonly Payload[]): void {
    this.#party?.onCommitted(this.state.batchTally, ordered);
  }

  onBatch(from: PeerId, batch: Envelope<'batch'>): void {
    if (batch.epoch !== this.state.epoch.number) return;
    const sender = this.state.epoch.voters.findIndex(({ identity }) => identity === from);
    if (this.#party?.onBatch(sender, batch) === false)
      return this.runtime.blame(from, 'a batch that it did not sign as primary');
    this.assembler.offer(batch.payload);
  }

  #hostFor(self: number | null, isCurrent: () => boolean): BatchHost {
    const { runtime, state, intake } = this;
    const { epoch } = state;
    const ifCurrent = (action: () => void) => (): void => {
      if (isCurrent()) action();
    };
    return {
      epoch,
      self,
      shardCount: state.batchTally.shardCount,
      maxBatchBytes: runtime.genesis.batches?.maxBatchBytes ?? 0,
      baseTimeoutMs: runtime.parameters.baseTimeoutMs,
      after: (afterMs, fire) => runtime.after(afterMs, ifCurrent(fire)),
      sign: (statement) => {
        const { key } = runtime.options;
        invariant(self !== null && key !== null, 'only a validator signs');
        return epoch.signUnguarded(statement, self, key).signature;
      },
      store: (batch, stored) => this.#store.store(batch, ifCurrent(stored)),
      sendBatch: ({ shard, term, seq, payload, primarySignature }, to) =>
        runtime.send(this.#peers(to), {
          type: 'batch',
          epoch: epoch.number,
          shard,
          term,
          seq,
          payload: payload.bytes,
          primarySignature,
        }),
      order: (item) => intake.submitOwn(Payload.of([itemTransaction(encodeItem(item))])),
      isValid: (transaction) => intake.isFitForBatch(transaction),
      pool: (shard) => this.#shardPool(shard),
    };
  }

  #shardPool(shard: number): ShardPool {
    const { intake } = this;
    const { identity } = this.runtime.options;
    const pool = this.pool.shard(shard);
    return {
      usage: () => pool,
      draw: (leavingOut, bytes) => pool.draw(leavingOut, { bytes, count: MAX_PAYLOAD_TRANSACTIONS }),
      oldest: () => [...pool.oldest()].map(([origin, id]) => ({ origin, id, isOwn: origin === identity })),
      sendOverdue: (origin, to) =>
        intake.forwarder.sendOverdue(
          pool.payloadOf(pool.front(origin, OVERDUE_RESEND)),
          to === 'all' ? to : this.#peers([to]),
        ),
      sendOwn: (to) => this.#sendOwn(shard, to),
      restore: (payload) => intake.restore(payload),
    };
  }

  #sendOwn(shard: number, primary: number): void {
    const pool = this.pool.shard(shard);
    const ids = pool.front(this.runtime.options.identity, { count: Infinity, bytes: Infinity });
    let part: TxId[] = [];
    let bytes = 0;
    for (const [position, id] of ids.entries()) {
      part.push(id);
      bytes += pool.get(id)?.length ?? 0;
      if (bytes < MAX_FORWARD.bytes && part.length < MAX_FORWARD.count && position < ids.length - 1) continue;
      const payload = pool.payloadOf(part).bytes;
      this.runtime.send(this.#peers([primary]), {
        type: 'transactions',
        executed: this.state.height,
        overdue: false,
        payload,
      });
      [part, bytes] = [[], 0];
    }
  }

  #peers(indexes: readonly number[]): PeerId[] {
    return indexes.flatMap((index) => this.state.epoch.voters[index]?.identity ?? []);
  }
}
