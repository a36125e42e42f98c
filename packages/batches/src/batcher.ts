import type { Digest, Payload } from '@consensus-engines/core';
import type { ShardState } from './batch-tally.js';
import type { Batch, BatchHost, ShardPool } from './host.js';
import {
  type BatchId,
  batchStatement,
  complaintStatement,
  isSignedByPrimary,
  OPEN_SLOTS,
  primaryOf,
  shardOf,
} from './items.js';
import { Watchdog } from './watchdog.js';

/** While earlier batches are open, a part-filled one waits this share of the base timeout. */
const CUT_DELAY = 0.05;
/** Batches for slots that this party's tally has not opened yet, per sender. */
const MAX_EARLY_BATCHES = 2 * OPEN_SLOTS;
/** A primary resends its open batches after this many ticks in which none was ordered. */
const RESEND_TICKS = 4;

/** One party's part in one shard: the primary cuts batches, and the secondaries copy and watch them. */
export class Batcher {
  readonly #pool: ShardPool;
  readonly #watchdog: Watchdog;
  /** This term's batches that are not ordered yet. One enters before it is on disk, so that its slot is taken. */
  readonly #open = new Map<number, { readonly batch: Batch; isStored: boolean }>();
  #early: Batch[] = [];
  #nextSeq: number;
  #cut: { readonly isSoon: boolean; readonly cancel: () => void } | null = null;
  #hasComplained = false;
  #ticksWithoutOrder = 0;

  /** `stored` holds what the disk has for this shard, of any term. */
  constructor(
    private readonly host: BatchHost,
    private readonly shard: number,
    private state: ShardState,
    stored: readonly Batch[],
  ) {
    this.#pool = host.pool(shard);
    this.#watchdog = new Watchdog(this.#pool);
    this.#nextSeq = state.low;
    for (const batch of stored) {
      if (batch.epoch !== host.epoch.number || batch.term !== state.term || this.#isClosed(batch.seq))
        continue;
      this.#open.set(batch.seq, { batch, isStored: true });
      this.#announce(batch);
    }
  }

  get primary(): number {
    return primaryOf({ shard: this.shard, term: this.state.term }, this.host.epoch);
  }

  get size(): number {
    return this.#open.size + this.#early.length;
  }

  storedBatches(): Batch[] {
    return [...this.#open.values()].flatMap(({ batch, isStored }) => (isStored ? batch : []));
  }

  find(digest: Digest): Payload | undefined {
    return [...this.#openBatches(), ...this.#early].find(({ payload }) => payload.root === digest)?.payload;
  }

  /** Rule 4. False if `from` is no primary of that slot, or did not sign the batch. */
  onBatch(from: number, batch: Batch): boolean {
    const { epoch } = this.host;
    if (from !== primaryOf(batch, epoch) || !isSignedByPrimary(idOf(batch), batch.primarySignature, epoch))
      return false;
    if (batch.term >= this.state.term) this.#copy(batch);
    return true;
  }

  /** Rule 2: cut at once when the batch is full or nothing is open, and otherwise after a short wait. */
  onPoolChanged(): void {
    const { count, bytes } = this.#pool.usage();
    if (this.primary !== this.host.self || count === 0 || this.#cut?.isSoon === true) return;
    const openBytes = this.#openBatches().reduce((sum, { payload }) => sum + payload.bytes.length, 0);
    const isSoon = this.#open.size === 0 || bytes - openBytes >= this.host.maxBatchBytes;
    if (!isSoon && this.#cut !== null) return;
    this.#cut?.cancel();
    const cancel = this.host.after(isSoon ? 0 : CUT_DELAY * this.host.baseTimeoutMs, () => this.#cutBatch());
    this.#cut = { isSoon, cancel };
  }

  /** Takes the shard's state after a block that is durable, together with the batches that it ordered. */
  onCommitted(state: ShardState, ordered: readonly Payload[]): void {
    const before = this.state;
    if (state === before) return;
    this.state = state;
    if (state.term !== before.term) {
      this.endTerm(ordered);
      this.#pool.sendOwn(this.primary);
    }
    if (state.low !== before.low) this.#ticksWithoutOrder = 0;
    for (const seq of this.#open.keys()) if (this.#isClosed(seq)) this.#open.delete(seq);
    for (const batch of this.#early.splice(0)) if (batch.term >= state.term) this.#copy(batch);
    this.onPoolChanged();
  }

  /** Rule 11. */
  endTerm(ordered: readonly Payload[]): void {
    const unordered = this.#openBatches().filter(
      ({ payload }) => !ordered.some(({ root }) => root === payload.root),
    );
    this.#open.clear();
    this.#nextSeq = 0;
    this.#hasComplained = false;
    this.#watchdog.restart();
    for (const { payload } of unordered) this.#pool.restore(payload);
  }

  tick(): void {
    const isPrimary = this.primary === this.host.self;
    const isCensored = this.#watchdog.tick(isPrimary ? null : this.primary, this.state.fruitlessTerms);
    if (isCensored && !isPrimary) this.#complain();
    this.#ticksWithoutOrder = this.#open.size === 0 ? 0 : this.#ticksWithoutOrder + 1;
    if (isPrimary && this.#ticksWithoutOrder % RESEND_TICKS === 0) {
      for (const batch of this.storedBatches()) this.#send(batch);
    }
  }

  #cutBatch(): void {
    const { host, shard } = this;
    const { term, low } = this.state;
    this.#cut = null;
    while (this.#open.has(this.#nextSeq) || this.#isClosed(this.#nextSeq)) this.#nextSeq += 1;
    const seq = this.#nextSeq;
    // Rule 3. Since `low` moves only as this party executes, a lagging primary also stops here.
    if (this.primary !== host.self || seq >= low + OPEN_SLOTS) return;
    const payload = this.#pool.draw(
      this.#openBatches().map((open) => open.payload),
      host.maxBatchBytes,
    );
    if (payload.count === 0) return;
    const primarySignature = host.sign(batchStatement({ shard, term, seq, digest: payload.root }));
    this.#store({ epoch: host.epoch.number, shard, term, seq, payload, primarySignature });
    this.onPoolChanged();
  }

  #copy(batch: Batch): void {
    if (batch.term > this.state.term || batch.seq >= this.state.low + OPEN_SLOTS) return this.#hold(batch);
    if (this.#isClosed(batch.seq) || this.#open.has(batch.seq)) return;
    if (this.#isWellFormed(batch.payload)) this.#store(batch);
    else this.#complain();
  }

  #hold(batch: Batch): void {
    const { epoch } = this.host;
    const held = this.#early.filter((other) => primaryOf(other, epoch) === primaryOf(batch, epoch));
    const isRepeat = held.some(({ term, seq }) => term === batch.term && seq === batch.seq);
    // Only the next term's primary can be ahead of us for long.
    if (!isRepeat && held.length < MAX_EARLY_BATCHES && batch.term <= this.state.term + 1)
      this.#early.push(batch);
  }

  #isWellFormed(payload: Payload): boolean {
    const { host } = this;
    if (payload.count === 0 || (payload.count > 1 && payload.bytes.length > host.maxBatchBytes)) return false;
    return payload.ids.every(
      (id, index) => shardOf(id, host.shardCount) === this.shard && host.isValid(payload.at(index)),
    );
  }

  /** Disk before wire: a fragment promises that the batch outlasts a crash. */
  #store(batch: Batch): void {
    const entry = { batch, isStored: false };
    this.#open.set(batch.seq, entry);
    this.host.store(batch, () => {
      entry.isStored = true;
      if (this.#open.get(batch.seq) === entry) this.#announce(batch);
    });
  }

  #announce(batch: Batch): void {
    const { host } = this;
    if (host.self === null) return;
    const isPrimary = this.primary === host.self;
    const { epoch, primarySignature } = batch;
    const signature = isPrimary ? primarySignature : host.sign(batchStatement(idOf(batch)));
    host.order({ type: 'fragment', epoch, ...idOf(batch), primarySignature, signer: host.self, signature });
    if (isPrimary) this.#send(batch);
  }

  /** Starts after the primary, so that the shards' first copies go to different parties. */
  #send(batch: Batch): void {
    const { size, indexes } = this.host.epoch.validators;
    const signers = this.state.slots.find(({ seq }) => seq === batch.seq)?.signers ?? [];
    const secondaries = indexes.slice(1).map((offset) => (this.primary + offset) % size);
    this.host.sendBatch(
      batch,
      secondaries.filter((party) => !signers.includes(party)),
    );
  }

  #complain(): void {
    const { host, shard } = this;
    if (this.#hasComplained || host.self === null) return;
    this.#hasComplained = true;
    const { term } = this.state;
    const signature = host.sign(complaintStatement({ shard, term }));
    host.order({ type: 'complaint', epoch: host.epoch.number, shard, term, signer: host.self, signature });
  }

  #isClosed(seq: number): boolean {
    return seq < this.state.low || this.state.slots.some((slot) => slot.seq === seq && slot.isOrdered);
  }

  #openBatches(): Batch[] {
    return [...this.#open.values()].map(({ batch }) => batch);
  }
}

function idOf({ shard, term, seq, payload }: Batch): BatchId {
  return { shard, term, seq, digest: payload.root };
}
