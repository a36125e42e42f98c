import {
  type Block,
  ConsensusError,
  type FinalityProof,
  fromHex,
  type Header,
  type Payload,
} from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import type { CheckpointStore, LocalSnapshot } from './checkpoint-store.js';
import type { Checkpoints } from './checkpoints.js';
import { Executor } from './executor.js';
import type { Decision } from './journal.js';
import { joinSnapshot, parseManifest } from './manifest.js';
import type { HeldEvidence } from './options.js';
import type { Runtime } from './runtime.js';
import type { FetchedSnapshot } from './snapshot-sync.js';
import type { CommittedBlock } from './stored-block.js';
import { Mutex, type Task, wait } from './task.js';
import { thresholdKey } from './threshold-signer.js';

interface FinalBlock {
  readonly block: Block;
  readonly proof: FinalityProof;
  /** Set on a block from sync: batches that came with it, unchecked. */
  readonly offered: readonly Payload[] | null;
}

export interface ChainEvents {
  /** Waits until a block can be executed. Gives the batches that it orders, or null if a snapshot has passed it. */
  prepare(block: Block, offered: readonly Payload[] | null): Task<Payload[] | null>;
  finalized(block: Block, proof: FinalityProof, by: 'engine' | 'sync'): void;
  /** The block's transactions have entered the duplicate window. */
  admitted(payloads: readonly Payload[], evidence: readonly HeldEvidence[]): void;
  committed(block: CommittedBlock): void;
  /** The tip has jumped from this height to a snapshot. */
  restored(from: number): void;
}

/** The final blocks, from the engine or from sync: executes them in order, and recovers them after a crash. */
export class Chain {
  readonly executor: Executor;
  /** The lowest height in the store. */
  firstHeight = 1;
  /** Final but not committed. All but the first are provisional, since any block may end the epoch. */
  #queue: FinalBlock[] = [];
  readonly #pruning = new Mutex();
  #isDraining = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly checkpoints: Checkpoints,
    private readonly snapshots: CheckpointStore,
    private readonly events: ChainEvents,
  ) {
    this.executor = new Executor(runtime, state);
  }

  get finalTip(): { readonly header: Header; readonly proof: FinalityProof | null } {
    const last = this.#queue.at(-1);
    return last === undefined ? this.executor.tip : { header: last.block.header, proof: last.proof };
  }

  get backlogCount(): number {
    return this.#queue.length;
  }

  get backlogBytes(): number {
    return this.#queue.reduce((sum, { block }) => sum + block.body.length, 0);
  }

  /** Gives each block its own proof, so that any range of stored blocks ends in one. */
  finalize({ blocks, proof }: Decision, by: 'engine' | 'sync', batches: readonly Payload[] = []): void {
    for (const [position, block] of blocks.entries()) {
      const tip = this.finalTip.header;
      if (block.height < tip.height || block.digest === tip.digest) continue;
      if (block.header.parent !== tip.digest || block.height !== tip.height + 1) throw forked(block, tip);
      const descendants = blocks.slice(position + 1).map(({ header }) => header);
      const own = { headers: [...descendants, ...proof.headers], certificate: proof.certificate };
      this.#queue.push({ block, proof: own, offered: by === 'sync' ? batches : null });
      this.events.finalized(block, own, by);
    }
    if (this.#isDraining || this.#queue.length === 0) return;
    this.#isDraining = true;
    // Not from within the engine's step, whose votes should leave first.
    this.runtime.after(0, () => this.runtime.spawn(this.#drain()));
  }

  /** Brings the host's state and the application up to the last stored block. */
  *recover(): Task {
    const { runtime, executor } = this;
    const { app } = runtime.options;
    yield* this.snapshots.load();
    let bounds = yield* wait(runtime.store.bounds());
    let appHeight = (yield* runtime.callApp('info', 0, () => app.info?.()))?.height ?? 0;

    const snapshot = this.snapshots.snapshots.findLast(
      ({ header, manifest }) =>
        header.height <= appHeight || (app.restore && parseManifest(manifest).chunks.app !== null),
    );
    const base = snapshot?.header.height ?? 0;
    if (bounds !== null && bounds.last < base) {
      // A crash came between installing a peer's snapshot and deleting the blocks from before it.
      yield* wait(runtime.store.prune(base + 1));
      bounds = null;
    }
    const last = bounds?.last ?? base;
    this.firstHeight = bounds?.first ?? base + 1;
    if (appHeight > last || this.firstHeight > base + 1)
      throw unreplayable(appHeight, this.firstHeight, last);

    if (snapshot !== undefined) {
      const chunks = yield* this.snapshots.chunksOf(parseManifest(snapshot.manifest));
      yield* this.#restore(snapshot, chunks, appHeight < base);
      appHeight = Math.max(appHeight, base);
    } else if (appHeight === 0) {
      yield* executor.initChain();
    }
    for (let height = base + 1; height <= last; height++) {
      const stored = yield* wait(runtime.store.block(height));
      if (stored?.block.header.parent !== executor.tip.header.digest) throw brokenLink(height);
      yield* executor.replay(stored, height <= appHeight);
      if (height >= appHeight && this.checkpoints.isDue(stored)) yield* this.checkpoints.take(stored);
    }
  }

  /** Jumps to a peer's snapshot, unless the chain has passed it meanwhile. */
  install(fetched: FetchedSnapshot): Task {
    return this.executor.lock.run(this.#install(fetched));
  }

  /** Deletes the blocks that the retention setting, the application and a certified snapshot all allow. */
  prune(): Task {
    return this.#pruning.run(this.#prune());
  }

  *#drain(): Task {
    for (let next = this.#queue[0]; next !== undefined; next = this.#queue[0]) {
      // Outside the lock, since queries and snapshots must not wait for a batch.
      const batches = yield* this.events.prepare(next.block, next.offered);
      if (batches !== null) yield* this.executor.lock.run(this.#execute(next, batches));
    }
    this.#isDraining = false;
  }

  *#execute(next: FinalBlock, batches: readonly Payload[]): Task {
    if (next !== this.#queue[0]) return;
    const { block, proof } = next;
    const admitted = this.state.admit(block, batches);
    this.events.admitted([block.payload, ...batches], admitted.evidence);
    const committed = yield* this.executor.execute(block, proof, batches, admitted);
    // What the old engine finalized past the epoch's end is never delivered. Its transactions are still pooled.
    this.#queue = committed.nextEpoch === null ? this.#queue.slice(1) : [];
    this.events.committed(committed);
    if (!this.checkpoints.isDue(committed)) return;
    yield* this.checkpoints.take(committed);
    this.checkpoints.resume();
  }

  *#install({ snapshot, chunks, trail }: FetchedSnapshot): Task {
    const { height } = snapshot.header;
    const from = this.executor.tip.header.height;
    if (height <= from) return;
    yield* this.snapshots.install(snapshot, chunks, trail);
    this.firstHeight = height + 1;
    yield* wait(this.runtime.store.prune(height + 1));
    yield* this.#restore(snapshot, chunks, true);
    this.#queue = [];
    this.events.restored(from);
  }

  *#restore(
    { manifest: text, header, proof }: LocalSnapshot,
    chunks: readonly Uint8Array[],
    appToo: boolean,
  ): Task {
    const manifest = parseManifest(text);
    const snapshot = joinSnapshot(manifest, chunks);
    const appState = snapshot.app;
    if (appToo && appState !== null) {
      yield* this.runtime.callApp('restore', header.height, () =>
        this.runtime.options.app.restore?.(appState, header.height),
      );
    }
    this.state.restore(header.height, snapshot);
    this.executor.tip = { header, proof, appHash: fromHex(manifest.appHash) };
  }

  *#prune(): Task {
    const { options, parameters, store } = this.runtime;
    const snapshot = this.snapshots.certifiedSnapshot;
    if (options.retainBlocks === undefined || snapshot === undefined) return;
    if (parseManifest(snapshot.manifest).chunks.app === null) return;
    const { tip, retainHeight } = this.executor;
    const below = Math.min(
      tip.header.height - options.retainBlocks + 1,
      snapshot.header.height,
      retainHeight,
    );
    if (below <= this.firstHeight) return;

    const { checkpointInterval } = parameters;
    const checkpoints: number[] = [];
    for (
      let height = Math.ceil(this.firstHeight / checkpointInterval) * checkpointInterval;
      height < below;
      height += checkpointInterval
    ) {
      checkpoints.push(height);
    }
    const signed = this.runtime.genesis.threshold === null ? 0 : below - this.firstHeight;
    const signatures = Array.from(
      { length: signed },
      (_, offset) => [thresholdKey(this.firstHeight + offset), null] as const,
    );
    this.firstHeight = below;
    yield* wait(store.prune(below));
    yield* this.snapshots.forget(checkpoints);
    if (signatures.length > 0) yield* wait(store.write(signatures));
  }
}

function forked(block: Block, tip: Header): ConsensusError {
  return new ConsensusError(
    'FORK',
    `Block ${block.digest.slice(0, 8)} at height ${block.height} was finalized, but does not extend the final block ` +
      `${tip.digest.slice(0, 8)} at height ${tip.height}. A third or more of the weight is faulty, or the engine is. Keep the data for study.`,
  );
}

function unreplayable(appHeight: number, first: number, last: number): ConsensusError {
  return new ConsensusError(
    'APPLICATION_MISMATCH',
    `The application is at height ${appHeight}, and the stored blocks run from ${first} to ${last}, with no snapshot that joins them. ` +
      "Restore the application's state and the data folder from one backup, or clear both to sync from peers.",
  );
}

function brokenLink(height: number): ConsensusError {
  return new ConsensusError(
    'DATA_DAMAGED',
    `Stored block ${height} is missing, or does not follow the one before. Move the data folder aside to sync from peers.`,
  );
}
