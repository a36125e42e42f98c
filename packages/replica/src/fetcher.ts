import { Block, type Digest, type Header, Payload, type TxId, unpackTxIds } from '@consensus-engines/core';
import type { PeerId } from './driver.js';
import type { Envelope } from './envelope.js';
import type { Mempool } from './mempool.js';
import { Alarm, type Runtime } from './runtime.js';

/** Beyond this, the fetch with the lowest retention is given up. */
const MAX_FETCHES = 256;

interface Fetch {
  readonly digest: Digest;
  retention: number;
  readonly peers: readonly PeerId[];
  asked: number;
  readonly retry: Alarm;
  /** Set when only some transactions are needed. */
  readonly partial: {
    readonly header: Header;
    readonly ids: readonly TxId[];
    readonly found: Map<TxId, Uint8Array>;
  } | null;
}

/** Fetches unfinalized blocks, whole or by their missing transactions, from one peer after another. */
export class Fetcher {
  readonly #fetches = new Map<Digest, Fetch>();

  constructor(
    private readonly runtime: Runtime,
    private readonly pool: Mempool,
    private readonly validators: readonly PeerId[],
    private readonly findLocally: (digest: Digest) => Block | undefined,
    private readonly onFetched: (block: Block) => void,
  ) {}

  get size(): number {
    return this.#fetches.size;
  }

  fetchBlock(digest: Digest, from: readonly number[], retention: number): void {
    this.#start(digest, from, retention, null);
  }

  fetchTransactions(header: Header, packedIds: Uint8Array, from: readonly number[], retention: number): void {
    this.#start(header.digest, from, retention, { header, ids: unpackTxIds(packedIds), found: new Map() });
  }

  prune(below: number): void {
    for (const fetch of this.#fetches.values()) if (fetch.retention < below) this.#end(fetch);
  }

  onBlock(block: Block): void {
    const fetch = this.#fetches.get(block.digest);
    if (fetch === undefined) return;
    this.#end(fetch);
    this.onFetched(block);
  }

  onTransactions({ digest, payload }: Envelope<'fetched-transactions'>): void {
    const partial = this.#fetches.get(digest)?.partial;
    if (!partial) return;
    const wanted = new Set(partial.ids);
    for (const [index, id] of payload.ids.entries())
      if (wanted.has(id)) partial.found.set(id, payload.at(index));
    this.#assemble(partial);
  }

  /** Moves on at once during the first pass over the peers, and after that only by the timer. */
  onRefused(from: PeerId, digest: Digest): void {
    const fetch = this.#fetches.get(digest);
    if (fetch && fetch.asked < fetch.peers.length && fetch.peers[fetch.asked - 1] === from) this.#ask(fetch);
  }

  #start(digest: Digest, from: readonly number[], retention: number, partial: Fetch['partial']): void {
    const running = this.#fetches.get(digest);
    if (running !== undefined) {
      running.retention = Math.max(running.retention, retention);
      return;
    }
    if (this.#fetches.size >= MAX_FETCHES) {
      this.#end([...this.#fetches.values()].reduce((a, b) => (b.retention < a.retention ? b : a)));
    }
    const preferred = from.flatMap((index) => this.validators[index] ?? []);
    const peers = [...new Set([...preferred, ...this.validators])].filter(
      (peer) => peer !== this.runtime.options.identity,
    );
    const fetch: Fetch = {
      digest,
      retention,
      peers,
      asked: 0,
      partial,
      retry: new Alarm(this.runtime, () => this.#ask(fetch)),
    };
    this.#fetches.set(digest, fetch);
    this.#ask(fetch);
  }

  #ask(fetch: Fetch): void {
    const { digest, partial } = fetch;
    const local = this.findLocally(digest);
    if (local !== undefined) return this.onBlock(local);
    const indexes = partial && this.#assemble(partial);
    if (!this.#fetches.has(digest)) return;

    fetch.retry.reset(this.runtime.parameters.baseTimeoutMs / 2);
    const peer = fetch.peers[fetch.asked++ % fetch.peers.length];
    if (peer === undefined) return;
    this.runtime.send(
      peer,
      indexes ? { type: 'fetch-transactions', digest, indexes } : { type: 'fetch-block', digest },
    );
  }

  /** Finishes the fetch if every transaction is at hand. Returns the positions of those that are not. */
  #assemble({ header, ids, found }: NonNullable<Fetch['partial']>): number[] {
    const transactions: Uint8Array[] = [];
    const missing: number[] = [];
    let bytes = 0;
    for (const [index, id] of ids.entries()) {
      const transaction = this.pool.get(id) ?? found.get(id);
      if (transaction === undefined) missing.push(index);
      else transactions.push(transaction);
      bytes += transaction?.length ?? 0;
    }
    // A short list of ids can name far more than a block may hold. No honest node votes for such a one.
    if (bytes > this.runtime.parameters.maxBlockBytes) {
      const fetch = this.#fetches.get(header.digest);
      if (fetch !== undefined) this.#end(fetch);
    } else if (missing.length === 0) {
      const block = Block.assemble(header, Payload.of(transactions, ids));
      if (block !== null) this.onBlock(block);
    }
    return missing;
  }

  #end(fetch: Fetch): void {
    fetch.retry.cancel();
    this.#fetches.delete(fetch.digest);
  }
}
