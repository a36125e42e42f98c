import {
  certificateSchema,
  ConsensusError,
  countSchema,
  decode,
  encode,
  headerSchema,
} from '@consensus-engines/core';
import { epochConfigSchema, finalityProofSchema } from '@consensus-engines/core/internal';
import { sha256Hex } from '@consensus-engines/crypto';
import { z } from 'zod';
import type { ChainStore } from './driver.js';
import { type CertifiedCheckpoint, CHECKPOINT_KIND } from './envelope.js';
import { chunkHashes, type Manifest, parseManifest } from './manifest.js';
import { Mutex, type Task, wait } from './task.js';

const INDEX_KEY = 'checkpoints';
const INDEX_VERSION = 1;
/** Besides the newest certified one. A joiner may still be fetching the one before the newest. */
const KEPT_SNAPSHOTS = 2;
/** Checkpoints that still gather signatures. Older ones are given up. */
const MAX_OPEN = { periodic: 4, epochEnds: 64 };

const certifiedSchema = z.object({ manifest: z.string(), certificate: certificateSchema(CHECKPOINT_KIND) });
const openSchema = z.object({
  height: countSchema,
  manifest: z.string(),
  signers: epochConfigSchema,
  endsEpoch: z.boolean(),
});
const snapshotSchema = z.object({ manifest: z.string(), header: headerSchema, proof: finalityProofSchema });
const indexSchema = z.object({
  version: z.literal(INDEX_VERSION, 'written by a newer release; upgrade to open it'),
  open: z.array(openSchema),
  snapshots: z.array(snapshotSchema),
  latest: certifiedSchema.nullable(),
});

export type OpenCheckpoint = z.output<typeof openSchema>;
export type LocalSnapshot = z.output<typeof snapshotSchema>;
type Index = z.output<typeof indexSchema>;
type Write = readonly [key: string, value: Uint8Array | null];

/** Where checkpoints and snapshots lie in the store. Each change is one atomic write. */
export class CheckpointStore {
  readonly #writing = new Mutex();
  #index: Index = { version: INDEX_VERSION, open: [], snapshots: [], latest: null };

  constructor(private readonly store: ChainStore) {}

  *load(): Task {
    const bytes = yield* wait(this.store.get(INDEX_KEY));
    if (bytes !== null) this.#index = decode(bytes, indexSchema, Infinity);
  }

  get open(): readonly OpenCheckpoint[] {
    return this.#index.open;
  }

  /** Oldest first. */
  get snapshots(): readonly LocalSnapshot[] {
    return this.#index.snapshots;
  }

  /** The highest certified checkpoint. */
  get latest(): CertifiedCheckpoint | null {
    return this.#index.latest;
  }

  /** The snapshot that can be offered to joiners. */
  get certifiedSnapshot(): LocalSnapshot | undefined {
    return this.snapshots.find(({ manifest }) => manifest === this.latest?.manifest);
  }

  *add(snapshot: LocalSnapshot, chunks: readonly Uint8Array[], open: OpenCheckpoint): Task {
    yield* this.#update(chunkWrites(snapshot, chunks), (index) => {
      const all = [...index.open, open];
      const periodic = all.filter(({ endsEpoch }) => !endsEpoch).slice(-MAX_OPEN.periodic);
      const epochEnds = all.filter(({ endsEpoch }) => endsEpoch).slice(-MAX_OPEN.epochEnds);
      return { ...index, open: [...epochEnds, ...periodic], snapshots: [...index.snapshots, snapshot] };
    });
  }

  *certify(checkpoint: CertifiedCheckpoint): Task {
    const { height } = checkpoint.certificate;
    yield* this.#update(certificateWrites(checkpoint), (index) => ({
      ...index,
      open: index.open.filter((open) => open.height > height),
      latest: height > (index.latest?.certificate.height ?? 0) ? checkpoint : index.latest,
    }));
  }

  /** Takes a peer's snapshot in place of all local ones. `trail` leads to it, and ends with its checkpoint. */
  *install(
    snapshot: LocalSnapshot,
    chunks: readonly Uint8Array[],
    trail: readonly CertifiedCheckpoint[],
  ): Task {
    const writes = [...chunkWrites(snapshot, chunks), ...trail.flatMap(certificateWrites)];
    yield* this.#update(writes, (index) => ({
      ...index,
      open: [],
      snapshots: [snapshot],
      latest: trail.at(-1) ?? null,
    }));
  }

  /** Deletes periodic checkpoints. Those that end an epoch stay for ever. */
  *forget(heights: readonly number[]): Task {
    yield* this.#update(
      heights.map((height) => [`checkpoint/${height}`, null]),
      (index) => index,
    );
  }

  *at(height: number): Task<CertifiedCheckpoint | null> {
    return (
      (yield* this.#certified(`checkpoint/${height}`)) ?? (yield* this.#certified(`epoch-end-at/${height}`))
    );
  }

  endOfEpoch(epoch: number): Task<CertifiedCheckpoint | null> {
    return this.#certified(`epoch-end/${epoch}`);
  }

  chunk(height: number, index: number): Task<Uint8Array | null> {
    return wait(this.store.get(chunkKey(height, index)));
  }

  *chunksOf(manifest: Manifest): Task<Uint8Array[]> {
    const chunks: Uint8Array[] = [];
    for (const [index, hash] of chunkHashes(manifest).entries()) {
      const chunk = yield* this.chunk(manifest.height, index);
      if (chunk === null || sha256Hex(chunk) !== hash) {
        throw new ConsensusError(
          'DATA_DAMAGED',
          `Chunk ${index} of the snapshot at height ${manifest.height} is damaged. Move the data folder aside to sync from peers.`,
        );
      }
      chunks.push(chunk);
    }
    return chunks;
  }

  *#certified(key: string): Task<CertifiedCheckpoint | null> {
    const bytes = yield* wait(this.store.get(key));
    return bytes && decode(bytes, certifiedSchema, Infinity);
  }

  #update(writes: readonly Write[], change: (index: Index) => Index): Task {
    return this.#writing.run(this.#write(writes, change));
  }

  *#write(writes: readonly Write[], change: (index: Index) => Index): Task {
    const changed = change(this.#index);
    const snapshots = changed.snapshots.filter(
      ({ manifest }, position, all) =>
        position >= all.length - KEPT_SNAPSHOTS || manifest === changed.latest?.manifest,
    );
    const deletions = this.snapshots
      .filter((old) => !snapshots.includes(old))
      .flatMap(({ manifest, header }) =>
        chunkHashes(parseManifest(manifest)).map((_, index): Write => [chunkKey(header.height, index), null]),
      );
    const index = { ...changed, snapshots };
    yield* wait(this.store.write([...deletions, ...writes, [INDEX_KEY, encode(index)]]));
    this.#index = index;
  }
}

function chunkKey(height: number, index: number): string {
  return `snapshot/${height}/${index}`;
}

function chunkWrites({ header }: LocalSnapshot, chunks: readonly Uint8Array[]): Write[] {
  return chunks.map((chunk, index) => [chunkKey(header.height, index), chunk]);
}

function certificateWrites(checkpoint: CertifiedCheckpoint): Write[] {
  const { height, epoch, next } = parseManifest(checkpoint.manifest);
  const keys = next === null ? [`checkpoint/${height}`] : [`epoch-end-at/${height}`, `epoch-end/${epoch}`];
  const bytes = encode(checkpoint);
  return keys.map((key) => [key, bytes]);
}
