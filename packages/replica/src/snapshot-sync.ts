import type { Epoch } from '@consensus-engines/core';
import { sha256Hex } from '@consensus-engines/crypto';
import type { ChainState } from './chain-state.js';
import type { LocalSnapshot } from './checkpoint-store.js';
import type { PeerId } from './driver.js';
import type { CertifiedCheckpoint, Envelope, Outgoing } from './envelope.js';
import { chunkHashes, type Manifest, manifestDigest, verifyCheckpoint } from './manifest.js';
import type { Runtime } from './runtime.js';
import { type Task, until } from './task.js';

/** Peers that chunks are fetched from at once. */
const MAX_DOWNLOADS = 4;
/** How long an answer may take, in base timeouts. A chunk is up to 1 MiB. */
const PATIENCE = { firstOffer: 2, most: 10 };

type Answer = Envelope<'snapshot-offer' | 'chunk'>;

/** A snapshot, and the certified checkpoints that lead to it from what this node knows. */
interface Offer {
  readonly snapshot: LocalSnapshot;
  readonly manifest: Manifest;
  readonly trail: readonly CertifiedCheckpoint[];
}

export type FetchedSnapshot = Offer & { readonly chunks: readonly Uint8Array[] };

/** Fetches a certified snapshot. Each epoch's quorum vouches for the next, and the last for every chunk. */
export class SnapshotSync {
  readonly #awaited = new Map<PeerId, (answer: Answer) => void>();
  /** Peers that left a chunk unanswered. Waiting for one again could outlast every snapshot that the others keep. */
  readonly #silent = new Set<PeerId>();
  /** Grows with each fetch that fails, as the links may be slower than it. */
  #offerPatience = PATIENCE.firstOffer;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly sources: () => readonly PeerId[],
  ) {}

  onAnswer(from: PeerId, answer: Answer): void {
    this.#awaited.get(from)?.(answer);
  }

  /** Null if no peer could supply a snapshot above our height. */
  *fetch(): Task<FetchedSnapshot | null> {
    for (const peer of this.sources()) {
      const offer = yield* this.#offerOf(peer);
      const chunks = offer && (yield* this.#download(offer.manifest, peer));
      if (offer && chunks) return { ...offer, chunks };
    }
    this.#offerPatience = Math.min(2 * this.#offerPatience, PATIENCE.most);
    return null;
  }

  *#offerOf(peer: PeerId): Task<Offer | null> {
    const { trustedCheckpoint } = this.runtime.options;
    const trail: CertifiedCheckpoint[] = [];
    let { epoch, height } = this.state;
    let toPass = trustedCheckpoint && trustedCheckpoint.height > height ? trustedCheckpoint : null;
    for (let asked: Epoch | null = null; asked !== epoch;) {
      asked = epoch;
      const request = {
        type: 'snapshot-request',
        epoch: epoch.number,
        above: height,
        through: toPass?.height ?? null,
      } as const;
      const answer = yield* this.#ask(
        peer,
        request,
        this.#offerPatience,
        ({ type }) => type === 'snapshot-offer',
      );
      if (answer?.type !== 'snapshot-offer') return null;

      for (const checkpoint of answer.checkpoints) {
        const manifest = verifyCheckpoint(checkpoint, epoch);
        if (manifest === null || manifest.height <= height) return null;
        if (manifestDigest(checkpoint.manifest) === toPass?.digest) toPass = null;
        trail.push(checkpoint);
        height = manifest.height;
        if (answer.tip?.header.digest === manifest.block) {
          const { header, proof } = answer.tip;
          const isProven = this.runtime.engineNamed(epoch.config.engine).verifyFinality(header, proof, epoch);
          const isUsable = isProven && toPass === null && manifest.chunks.app !== null;
          return isUsable
            ? { snapshot: { manifest: checkpoint.manifest, header, proof }, manifest, trail }
            : null;
        }
        if (manifest.next !== null) epoch = this.state.epochOf(manifest.next);
      }
    }
    return null;
  }

  /** A peer is dropped at its first bad or missing chunk, and the others take over its share. */
  *#download(manifest: Manifest, offeredBy: PeerId): Task<Uint8Array[] | null> {
    const wanted = [...chunkHashes(manifest).entries()];
    const chunks: Uint8Array[] = [];
    const peers = [...new Set([offeredBy, ...this.sources().filter((peer) => !this.#silent.has(peer))])];
    while (wanted.length > 0 && peers.length > 0) {
      const batch = peers.splice(0, MAX_DOWNLOADS);
      let running = batch.length;
      yield* until<void>((resume) => {
        for (const peer of batch) {
          const done = (isGood: boolean): void => {
            if (isGood) peers.unshift(peer);
            if (--running === 0) resume();
          };
          this.runtime.spawn(this.#downloadFrom(peer, manifest.height, wanted, chunks, done));
        }
      });
    }
    return wanted.length === 0 ? chunks : null;
  }

  *#downloadFrom(
    peer: PeerId,
    height: number,
    wanted: [number, string][],
    chunks: Uint8Array[],
    done: (isGood: boolean) => void,
  ): Task {
    for (let next = wanted.shift(); next !== undefined; next = wanted.shift()) {
      const [index, hash] = next;
      const answers = (answer: Answer): boolean =>
        answer.type === 'chunk' && answer.height === height && answer.index === index;
      const answer = yield* this.#ask(peer, { type: 'chunk-request', height, index }, PATIENCE.most, answers);
      if (answer === null) this.#silent.add(peer);
      else this.#silent.delete(peer);
      const bytes = answer?.type === 'chunk' ? answer.bytes : null;
      if (bytes === null || sha256Hex(bytes) !== hash) {
        if (bytes !== null) this.runtime.blame(peer, `a bad chunk of the snapshot at height ${height}`);
        wanted.push(next);
        return done(false);
      }
      chunks[index] = bytes;
    }
    done(true);
  }

  /** Repeats the request each base timeout, in case it was lost. Null if no answer comes. */
  *#ask(
    peer: PeerId,
    request: Outgoing,
    attempts: number,
    answers: (answer: Answer) => boolean,
  ): Task<Answer | null> {
    for (let attempt = 0; attempt < attempts; attempt++) {
      const answer = yield* until<Answer | null>((resume) => {
        const settle = (result: Answer | null): void => {
          cancel();
          this.#awaited.delete(peer);
          resume(result);
        };
        const cancel = this.runtime.after(this.runtime.parameters.baseTimeoutMs, () => settle(null));
        this.#awaited.set(peer, (arrived) => answers(arrived) && settle(arrived));
        this.runtime.send(peer, request);
      });
      if (answer !== null) return answer;
    }
    return null;
  }
}
