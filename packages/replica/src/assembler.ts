import { primaryOf } from '@consensus-engines/batches';
import type { BatchId } from '@consensus-engines/batches/internal';
import type { Digest, Epoch, Payload } from '@consensus-engines/core';
import type { PeerId } from './driver.js';
import { Alarm, type Runtime } from './runtime.js';

interface Job {
  readonly height: number;
  readonly ids: readonly BatchId[];
  readonly found: Map<Digest, Payload>;
  readonly peers: (id: BatchId) => readonly PeerId[];
  readonly done: (batches: Payload[] | null) => void;
  attempt: number;
}

/** Joins the batches that a block orders with their contents. It never skips one, however long that takes. */
export class Assembler {
  readonly #retry: Alarm;
  #job: Job | null = null;

  constructor(
    private readonly runtime: Runtime,
    private readonly findLocally: (id: BatchId) => Payload | undefined,
    private readonly sources: () => readonly PeerId[],
  ) {
    this.#retry = new Alarm(runtime, () => this.#ask());
  }

  /** `isLate` says that the block came by sync, so that no copy is still on its way from the primary. */
  gather(
    height: number,
    ids: readonly BatchId[],
    epoch: Epoch,
    offered: readonly Payload[],
    isLate: boolean,
    done: Job['done'],
  ): void {
    const found = new Map(offered.map((payload) => [payload.root, payload]));
    for (const id of ids) {
      const payload = this.findLocally(id);
      if (payload !== undefined) found.set(id.digest, payload);
    }
    // A primary sends first to those after it, so they are the likeliest to have attested.
    const peers = (id: BatchId): PeerId[] => {
      const next = primaryOf(id, epoch) + 1;
      const voters = [...epoch.voters.slice(next), ...epoch.voters.slice(0, next)].map(
        ({ identity }) => identity,
      );
      return [...new Set([...voters, ...this.sources()])].filter(
        (peer) => peer !== this.runtime.options.identity,
      );
    };
    this.#job = { height, ids, found, peers, done, attempt: 0 };
    this.#retry.reset(isLate ? 0 : this.runtime.parameters.baseTimeoutMs / 2);
    this.#finishIfWhole();
  }

  /** Takes a batch from anyone: its digest decides. */
  offer(payload: Payload): void {
    if (this.#job?.ids.some(({ digest }) => digest === payload.root) !== true) return;
    this.#job.found.set(payload.root, payload);
    this.#finishIfWhole();
  }

  /** The chain has jumped past the block. */
  abandon(): void {
    this.#finish(null);
  }

  #ask(): void {
    const job = this.#job;
    if (job === null) return;
    for (const id of job.ids.filter(({ digest }) => !job.found.has(digest))) {
      const peers = job.peers(id);
      const peer = peers[job.attempt % peers.length];
      if (peer !== undefined)
        this.runtime.send(peer, {
          type: 'fetch-batch',
          height: job.height,
          shard: id.shard,
          digest: id.digest,
        });
    }
    job.attempt += 1;
    this.#retry.reset(this.runtime.parameters.baseTimeoutMs / 2);
  }

  #finishIfWhole(): void {
    const job = this.#job;
    const batches = job?.ids.flatMap(({ digest }) => job.found.get(digest) ?? []);
    if (batches !== undefined && batches.length === job?.ids.length) this.#finish(batches);
  }

  #finish(batches: Payload[] | null): void {
    const job = this.#job;
    this.#job = null;
    this.#retry.cancel();
    job?.done(batches);
  }
}
