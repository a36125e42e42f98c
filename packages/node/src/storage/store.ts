import {
  asBuffer,
  ConsensusError,
  decode,
  encode,
  type EpochConfig,
  type TxId,
} from '@consensus-engines/core';
import { epochConfigSchema } from '@consensus-engines/core/internal';
import {
  type ChainStore,
  type CommittedBlock,
  decodeStoredBlock,
  deliveredTransactions,
  encodeStoredBlock,
  type Genesis,
  type StoredBlock,
} from '@consensus-engines/replica';
import { sizeOf } from '@consensus-engines/replica/internal';
import { dataPaths, holdsChain, prepareFolder } from './data-folder.js';
import { type Database, openDatabase } from './database.js';
import { damaged, onDisk } from './files.js';
import { BLOCK_POSITION, HashIndex } from './hash-index.js';
import { Segments } from './segments.js';

/** Peers and clients mostly ask for the last few blocks, and decoding one hashes all its transactions. */
const CACHED_BLOCKS = 64;
const CACHED_BYTES = 8 * 2 ** 20;
const FLOOR_KEY = 'store/floor';
const TX_INDEX_KEY = 'store/indexes-transactions';
const INITIAL_APP_HASH_KEY = 'store/initial-app-hash';
const EPOCH_PREFIX = 'epoch/';
const REPLICA_PREFIX = 'replica/';

export interface StoreOptions {
  readonly readOnly?: boolean;
  readonly txIndex?: boolean;
  /** Hears of a failure in work that nobody waits for. */
  readonly failed?: (error: unknown) => void;
}

/** Blocks in segment files; their index, and the replica's checkpoints, snapshots and batches, in Level. */
export class Store implements ChainStore {
  readonly #database: Database;
  readonly #segments: Segments;
  readonly #index: HashIndex;
  readonly #options: StoreOptions;
  readonly #cache = new Map<number, { readonly block: CommittedBlock; readonly bytes: number }>();
  #cachedBytes = 0;
  /** Blocks below it are pruned, although their segment may remain. */
  #floor = 0;
  #blockWork: Promise<void> = Promise.resolve();
  #indexWork: Promise<void> = Promise.resolve();

  private constructor(database: Database, segments: Segments, options: StoreOptions) {
    this.#database = database;
    this.#segments = segments;
    this.#index = new HashIndex(database);
    this.#options = options;
  }

  static async open(folder: string, genesis: Genesis, options: StoreOptions = {}): Promise<Store> {
    const { readOnly = false } = options;
    const paths = dataPaths(folder);
    if (!holdsChain(folder, genesis) && readOnly) {
      throw new ConsensusError('NO_DATA', `${folder} holds no chain yet. Run the node first.`);
    }
    const database = await openDatabase(paths.level);
    let segments: Segments | undefined;
    try {
      if (!readOnly) await prepareFolder(folder, genesis);
      segments = await Segments.open(paths.blocks, readOnly);
      const store = new Store(database, segments, options);
      await onDisk(paths.level, () => store.#recover());
      return store;
    } catch (error) {
      await Promise.allSettled([segments?.close(), database.close()]);
      throw error;
    }
  }

  bounds(): { readonly first: number; readonly last: number } | null {
    const held = this.#segments.bounds;
    if (held === null || held.last < this.#floor) return null;
    return { first: Math.max(held.first, this.#floor), last: held.last };
  }

  append(block: CommittedBlock): Promise<void> {
    return this.#inTurn(async () => {
      const { height } = block.block;
      if (height < this.#floor) await this.#setFloor(height);
      if (block.nextEpoch !== null) await this.saveEpoch(block.nextEpoch);
      const parts = encodeStoredBlock(block);
      await this.#segments.append(height, parts);
      this.#remember(block, sizeOf(parts));
      if (this.#addToIndex(block)) this.#behind(() => this.#index.write('full'));
    });
  }

  /** Null if it is pruned or yet to come. */
  async block(height: number): Promise<CommittedBlock | null> {
    if (!this.#holds(height)) return null;
    const cached = this.#cache.get(height);
    if (cached !== undefined) return cached.block;
    let bytes: Uint8Array;
    try {
      bytes = await this.#segments.read(height);
    } catch (error) {
      if (!this.#holds(height)) return null;
      throw error;
    }
    const stored = this.#decode(bytes, height);
    const block = { ...stored, transactions: deliveredTransactions(stored) };
    this.#remember(block, bytes.length);
    return block;
  }

  prune(below: number): Promise<void> {
    return this.#inTurn(async () => {
      if (below <= this.#floor) return;
      await this.#setFloor(below);
      await this.#segments.deleteBelow(below);
      this.#behind(() => this.#index.prune(below));
    });
  }

  get(key: string): Promise<Uint8Array | null> {
    return this.#read(REPLICA_PREFIX + key);
  }

  write(entries: readonly (readonly [key: string, value: Uint8Array | null])[]): Promise<void> {
    return this.#onLevel(() => {
      const batch = this.#database.batch();
      for (const [key, value] of entries) {
        if (value === null) batch.del(REPLICA_PREFIX + key);
        else batch.put(REPLICA_PREFIX + key, asBuffer(value));
      }
      return batch.write({ sync: true });
    });
  }

  /** Clients ask who validated an old block, and the block that began its epoch may be pruned. */
  saveEpoch(config: EpochConfig): Promise<void> {
    return this.#put(EPOCH_PREFIX + config.number, encode(config));
  }

  async epoch(number: number): Promise<EpochConfig | null> {
    const bytes = await this.#read(EPOCH_PREFIX + number);
    return bytes && decode(bytes, epochConfigSchema, Infinity);
  }

  /** The state before block 1, which no block records. */
  saveInitialAppHash(hash: Uint8Array): Promise<void> {
    return this.#put(INITIAL_APP_HASH_KEY, hash);
  }

  initialAppHash(): Promise<Uint8Array | null> {
    return this.#read(INITIAL_APP_HASH_KEY);
  }

  async findTransaction(
    id: TxId,
  ): Promise<{ readonly block: CommittedBlock; readonly position: number } | null> {
    for await (const { height, position } of this.#index.places(id)) {
      const block = await this.block(height);
      if (block?.transactions.ids[position] === id) return { block, position };
    }
    return null;
  }

  async findBlock(digest: Buffer): Promise<CommittedBlock | null> {
    for await (const { height, position } of this.#index.places(digest.toString('latin1'))) {
      const block = position === BLOCK_POSITION ? await this.block(height) : null;
      if (block?.block.digest === digest.toString('hex')) return block;
    }
    return null;
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.#blockWork]);
    // Failing to write the index loses nothing, as the next start rebuilds it.
    await Promise.allSettled([this.#indexWork.then(() => this.#index.write('all'))]);
    await Promise.all([this.#segments.close(), this.#database.close()]);
  }

  async #recover(): Promise<void> {
    this.#floor = Number((await this.#database.get(FLOOR_KEY))?.toString() ?? 0);
    if (this.#options.readOnly) return;
    await this.#segments.deleteBelow(this.#floor);
    const txIndex = String(this.#options.txIndex !== false);
    if ((await this.#database.get(TX_INDEX_KEY))?.toString() !== txIndex) {
      await this.#index.clear();
      await this.#database.put(TX_INDEX_KEY, Buffer.from(txIndex));
    }
    const { first = 1, last = 0 } = this.bounds() ?? {};
    for (let height = Math.max(first, (await this.#index.writtenHeight()) + 1); height <= last; height++) {
      const block = await this.block(height);
      if (block !== null && this.#addToIndex(block)) await this.#index.write('full');
    }
  }

  #addToIndex({ block, transactions }: CommittedBlock): boolean {
    return this.#index.add(block.height, block.digest, this.#options.txIndex === false ? null : transactions);
  }

  #decode(bytes: Uint8Array, height: number): StoredBlock {
    let problem: string;
    try {
      const stored = decodeStoredBlock(bytes);
      if (stored.block.height === height) return stored;
      problem = `block ${stored.block.height} stands in its place`;
    } catch (error) {
      problem = (error as Error).message;
    }
    throw damaged(this.#segments.pathOf(height), `block ${height} cannot be read (${problem})`);
  }

  #holds(height: number): boolean {
    const bounds = this.bounds();
    return bounds !== null && height >= bounds.first && height <= bounds.last;
  }

  #remember(block: CommittedBlock, bytes: number): void {
    this.#cachedBytes += bytes - (this.#cache.get(block.block.height)?.bytes ?? 0);
    this.#cache.set(block.block.height, { block, bytes });
    for (const [height, oldest] of this.#cache) {
      if (this.#cache.size <= CACHED_BLOCKS && this.#cachedBytes <= CACHED_BYTES) return;
      this.#cache.delete(height);
      this.#cachedBytes -= oldest.bytes;
    }
  }

  async #setFloor(height: number): Promise<void> {
    await this.#put(FLOOR_KEY, Buffer.from(String(height)));
    this.#floor = height;
  }

  #read(key: string): Promise<Buffer | null> {
    return this.#onLevel(async () => (await this.#database.get(key)) ?? null);
  }

  #put(key: string, value: Uint8Array): Promise<void> {
    return this.#onLevel(() => this.#database.put(key, asBuffer(value), { sync: true }));
  }

  /** After one failure all later changes fail too, so nothing is written behind a torn record. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    return (this.#blockWork = this.#blockWork.then(work));
  }

  #behind(work: () => Promise<void>): void {
    this.#indexWork = this.#indexWork.then(() => this.#onLevel(work));
    this.#indexWork.catch((error: unknown) => this.#options.failed?.(error));
  }

  #onLevel<T>(work: () => Promise<T>): Promise<T> {
    return onDisk(this.#database.location, work);
  }
}
