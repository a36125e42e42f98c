import { type Block, type Digest, type Header, type Payload, type Verdict } from '@consensus-engines/core';
import { Scheduler } from '@consensus-engines/scheduler';
import type { ChainState } from './chain-state.js';
import type { Runtime } from './runtime.js';
import type { Task } from './task.js';

/** Blocks without a verdict. Beyond this the oldest is forgotten, uncertified ones first. */
const MAX_UNJUDGED_BLOCKS = 256;
/** Executed blocks stay this long, for peers that fetch by digest. */
const RECENT_BLOCKS = 8;

interface Entry {
  readonly block: Block;
  verdict: 'valid' | 'fatal' | null;
  certified: boolean;
}

/** The blocks that are not executed yet, and their verification in parent-first order. One serves one epoch. */
export class PendingBlocks {
  readonly #entries = new Map<Digest, Entry>();
  readonly #scheduler: Scheduler<Digest>;
  /** The last executed block, whose body may not be at hand. */
  #base: Header;
  #waiters = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    base: Header,
    private readonly onVerdict: (digest: Digest, verdict: Verdict) => void,
  ) {
    this.#base = base;
    this.#scheduler = new Scheduler({
      // Room for the waiting build besides the blocks.
      maxTasks: 2 * MAX_UNJUDGED_BLOCKS,
      isDone: (digest) => this.#validHeader(digest) !== undefined,
    });
  }

  get size(): number {
    return this.#entries.size;
  }

  get(digest: Digest): Block | undefined {
    return this.#entries.get(digest)?.block;
  }

  close(): void {
    this.#entries.clear();
    this.#scheduler.close();
  }

  /** Takes a block that needs no verifying: one that is final, or was built here. */
  accept(block: Block): void {
    const wasAsked = this.#entries.get(block.digest)?.verdict === null;
    this.#entries.set(block.digest, { block, verdict: 'valid', certified: true });
    if (wasAsked) this.onVerdict(block.digest, 'valid');
    this.#scheduler.resolve(block.digest);
  }

  verify(block: Block, certified: boolean): void {
    const { digest, header } = block;
    const entry = this.#entries.get(digest) ?? { block, verdict: null, certified };
    entry.certified ||= certified;
    const verdict = digest === this.#base.digest ? 'valid' : entry.verdict;
    if (verdict !== null) return this.onVerdict(digest, verdict);
    if (block.height <= this.#base.height) return;

    this.#entries.set(digest, entry);
    if (this.#entries.size > MAX_UNJUDGED_BLOCKS) this.#makeRoom();
    this.#scheduler.add({
      key: digest,
      needs: [header.parent],
      run: (done) => this.runtime.spawn(this.#judge(entry, done)),
    });
  }

  /** Calls back once a block is final or valid. Returns a function that cancels the wait. */
  whenValid(digest: Digest, then: () => void): () => void {
    if (this.#validHeader(digest) !== undefined) {
      then();
      return () => undefined;
    }
    const key = `waiter/${this.#waiters++}`;
    const run = (done: (succeeded: boolean) => void): void => {
      done(false);
      then();
    };
    this.#scheduler.add({ key, needs: [digest], run });
    return () => this.#scheduler.prune((other) => other === key);
  }

  /** The payloads of a block and its ancestors, as far as they are still in the pool. */
  unexecutedUpTo(digest: Digest): Payload[] {
    const payloads: Payload[] = [];
    for (
      let block = this.get(digest);
      block && block.height > this.state.height;
      block = this.get(block.header.parent)
    ) {
      payloads.push(block.payload);
    }
    return payloads;
  }

  /** Forgets old blocks, and with them the forks that were abandoned. */
  executed(header: Header): void {
    this.#base = header;
    this.#scheduler.resolve(header.digest);
    for (const [digest, { block, verdict }] of this.#entries) {
      const lastHeight = block.height + (verdict === 'valid' ? RECENT_BLOCKS : 0);
      if (lastHeight <= header.height) this.#entries.delete(digest);
    }
    this.#scheduler.prune((key) => !this.#entries.has(key) && !key.startsWith('waiter/'));
  }

  #validHeader(digest: Digest): Header | undefined {
    if (digest === this.#base.digest) return this.#base;
    const entry = this.#entries.get(digest);
    return entry?.verdict === 'valid' ? entry.block.header : undefined;
  }

  #makeRoom(): void {
    const unjudged = [...this.#entries.values()].filter(({ verdict }) => verdict !== 'valid');
    if (unjudged.length <= MAX_UNJUDGED_BLOCKS) return;
    const digest = (unjudged.find(({ certified }) => !certified) ?? unjudged[0])?.block.digest ?? '';
    this.#entries.delete(digest);
    this.#scheduler.prune((key) => key === digest);
  }

  *#judge(entry: Entry, done: (succeeded: boolean) => void): Task {
    const { block } = entry;
    const parent = this.#validHeader(block.header.parent);
    // The chain has moved far past the parent while the block waited.
    if (parent === undefined) return done(false);

    let verdict = yield* this.#opinionOf(entry, parent);
    if (verdict === 'temporal' && entry.certified) verdict = 'valid';
    // Meanwhile the block may have become final, or been forgotten.
    if (this.#entries.get(block.digest) !== entry) return done(false);
    if (verdict !== 'temporal') entry.verdict = verdict;
    else this.#entries.delete(block.digest);
    // An engine that hears `temporal` may ask again at once, so that task must be over by then.
    if (verdict !== 'valid') done(false);
    this.onVerdict(block.digest, verdict);
    if (verdict === 'valid') done(true);
  }

  *#opinionOf({ block, certified }: Entry, parent: Header): Task<Verdict> {
    const { header, payload } = block;
    const { parameters, options } = this.runtime;
    const { epoch } = this.state;
    const isWellFormed =
      header.epoch === epoch.number &&
      header.height === parent.height + 1 &&
      header.timeMs >= parent.timeMs &&
      epoch.validators.has(header.builder) &&
      payload.bytes.length <= parameters.maxBlockBytes;
    if (!isWellFormed) return 'fatal';

    // A builder cannot go below the parent's time, so keeping that time is never its fault.
    const latestMs = Math.max(parent.timeMs, this.runtime.wallMs() + parameters.maxClockDriftMs);
    if (header.timeMs > latestMs && !certified) return 'temporal';

    const proposal = { header, parent, epoch: epoch.config, transactions: payload };
    return yield* this.runtime.callApp(
      'processProposal',
      header.height,
      () => options.app.processProposal?.(proposal) ?? 'valid',
    );
  }
}
