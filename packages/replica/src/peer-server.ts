import type { Block, Digest, FinalityProof, Payload } from '@consensus-engines/core';
import type { Allowance } from './allowance.js';
import type { CheckpointStore } from './checkpoint-store.js';
import type { PeerId } from './driver.js';
import {
  type CertifiedCheckpoint,
  type Envelope,
  MAX_OFFERED_CHECKPOINTS,
  MAX_SYNC_BATCHES,
  MAX_SYNC_BLOCKS,
  type Outgoing,
} from './envelope.js';
import { parseManifest } from './manifest.js';
import { Packet } from './packet.js';
import type { Runtime } from './runtime.js';
import type { CommittedBlock } from './stored-block.js';
import { type Task, wait } from './task.js';

/** An answer ends with the block or checkpoint that takes it past this size. */
const ANSWER_BYTES = 2 * 1024 * 1024;
/** Reads of the store under way for one peer. */
const MAX_READS_PER_PEER = 16;

export interface ServedChain {
  heights(): { readonly first: number; readonly last: number };
  unfinalized(digest: Digest): Block | undefined;
  openBatch(shard: number, digest: Digest): Payload | undefined;
}

/** Answers peers' requests for blocks, transactions and snapshots, within their allowance. */
export class PeerServer {
  /** Followers that wait for the next block. */
  readonly #waiting = new Set<PeerId>();
  readonly #reads = new Map<PeerId, number>();

  constructor(
    private readonly runtime: Runtime,
    private readonly chain: ServedChain,
    private readonly checkpoints: CheckpointStore,
    private readonly allowance: Allowance,
  ) {}

  onFetch(from: PeerId, request: Envelope<'fetch-block' | 'fetch-transactions'>): void {
    const { digest } = request;
    const block = this.allowance.admits(from) ? this.chain.unfinalized(digest) : undefined;
    if (block === undefined) return this.#answer(from, { type: 'fetch-refused', digest });
    if (request.type === 'fetch-block') return this.#answer(from, { type: 'fetched-block', block });
    const indexes = [...new Set(request.indexes)].filter((index) => index < block.payload.count);
    this.#answer(from, {
      type: 'fetched-transactions',
      digest,
      payload: block.payload.select(indexes).bytes,
    });
  }

  /** There is no refusal: the asker moves on by its timer. */
  onBatchRequest(from: PeerId, request: Envelope<'fetch-batch'>): void {
    this.#read(from, this.#batch(request));
  }

  onSyncRequest(from: PeerId, request: Envelope<'sync-request'>): void {
    const { first, last } = this.chain.heights();
    const refuse = (status: 'not-found' | 'pruned' | 'busy'): void =>
      this.#answer(from, { type: 'sync-response', status, height: last, blocks: [] });
    if (request.from === last + 1 && request.wait) this.#waiting.add(from);
    else if (request.from > last) refuse('not-found');
    else if (request.from < first) refuse('pruned');
    else if (!this.#read(from, this.#range(request.from))) refuse('busy');
  }

  onCommitted({ block, proof, batches }: CommittedBlock): void {
    if (this.#waiting.size === 0) return;
    this.runtime.send([...this.#waiting], {
      type: 'sync-response',
      status: 'ok',
      height: block.height,
      blocks: [{ block, proof }],
      batches: fitting(batches, ANSWER_BYTES),
    });
    this.#waiting.clear();
  }

  onSnapshotRequest(from: PeerId, request: Envelope<'snapshot-request'>): void {
    if (!this.#read(from, this.#offer(request)))
      this.#answer(from, { type: 'snapshot-offer', checkpoints: [], tip: null });
  }

  onChunkRequest(from: PeerId, { height, index }: Envelope<'chunk-request'>): void {
    if (!this.#read(from, this.#chunk(height, index)))
      this.#answer(from, { type: 'chunk', height, index, bytes: null });
  }

  /** False if the peer is over its limits. */
  #read(peer: PeerId, read: Task<Outgoing | null>): boolean {
    const reads = this.#reads.get(peer) ?? 0;
    if (reads >= MAX_READS_PER_PEER || !this.allowance.admits(peer)) return false;
    this.#reads.set(peer, reads + 1);
    this.runtime.spawn(this.#answerAfter(peer, read));
    return true;
  }

  *#answerAfter(peer: PeerId, read: Task<Outgoing | null>): Task {
    const answer = yield* read;
    this.#reads.set(peer, (this.#reads.get(peer) ?? 1) - 1);
    if (answer !== null) this.#answer(peer, answer);
  }

  #answer(peer: PeerId, answer: Outgoing): void {
    const packet = Packet.of(answer);
    this.allowance.charge(peer, packet.bytes.length);
    this.runtime.sendPacket([peer], packet);
  }

  *#batch({ height, shard, digest }: Envelope<'fetch-batch'>): Task<Outgoing | null> {
    const batch =
      this.chain.openBatch(shard, digest) ??
      (yield* wait(this.runtime.store.block(height)))?.batches.find(({ root }) => root === digest);
    return batch ? { type: 'fetched-batch', payload: batch.bytes } : null;
  }

  *#range(from: number): Task<Outgoing> {
    const batches: Payload[] = [];
    const blocks: { block: Block; proof: FinalityProof }[] = [];
    let bytes = 0;
    for (
      let height = from;
      height <= this.chain.heights().last && blocks.length < MAX_SYNC_BLOCKS && bytes < ANSWER_BYTES;
      height++
    ) {
      const stored = yield* wait(this.runtime.store.block(height));
      if (stored === null) break;
      const { block, proof } = stored;
      blocks.push({ block, proof });
      for (const batch of stored.batches) batches.push(batch);
      bytes += stored.batches.reduce((sum, batch) => sum + batch.bytes.length, 0);
      bytes += block.body.length + proof.certificate.signature.length;
      for (const { metadata, extension } of [block.header, ...proof.headers])
        bytes += 256 + metadata.length + extension.length;
    }
    return {
      type: 'sync-response',
      status: blocks.length > 0 ? 'ok' : 'pruned',
      height: this.chain.heights().last,
      blocks,
      batches: fitting(batches, ANSWER_BYTES + ANSWER_BYTES / 2),
    };
  }

  /** The ends of the epochs from the asker's on, the checkpoint that it trusts, and lastly the snapshot's own. */
  *#offer({ epoch, above, through }: Envelope<'snapshot-request'>): Task<Outgoing> {
    const { latest, certifiedSnapshot: snapshot } = this.checkpoints;
    const checkpoints: CertifiedCheckpoint[] = [];
    const offer = { type: 'snapshot-offer', checkpoints, tip: null } as const;
    if (latest === null || snapshot === undefined || snapshot.header.height <= above) return offer;

    const lastEpoch = parseManifest(latest.manifest).epoch;
    const trusted = through === null ? null : yield* this.checkpoints.at(through);
    let bytes = 0;
    for (let number = epoch; number <= lastEpoch; number++) {
      const next = number < lastEpoch ? yield* this.checkpoints.endOfEpoch(number) : latest;
      if (next === null || checkpoints.length + 2 > MAX_OFFERED_CHECKPOINTS || bytes > ANSWER_BYTES)
        return offer;
      if (trusted && trusted.manifest !== next.manifest && parseManifest(trusted.manifest).epoch === number)
        checkpoints.push(trusted);
      checkpoints.push(next);
      bytes += next.manifest.length + next.certificate.signature.length;
    }
    return { ...offer, tip: { header: snapshot.header, proof: snapshot.proof } };
  }

  *#chunk(height: number, index: number): Task<Outgoing> {
    return { type: 'chunk', height, index, bytes: yield* this.checkpoints.chunk(height, index) };
  }
}

function fitting(batches: readonly Payload[], maxBytes: number): Uint8Array[] {
  let bytes = 0;
  return batches
    .slice(0, MAX_SYNC_BATCHES)
    .map((batch) => batch.bytes)
    .filter(({ length }) => (bytes += length) <= maxBytes);
}
