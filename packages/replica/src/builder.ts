import {
  Block,
  type BuildRequest,
  MAX_EXTENSION_BYTES,
  MAX_PAYLOAD_TRANSACTIONS,
  NO_BYTES,
  Payload,
} from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import type { Mempool } from './mempool.js';
import type { PendingBlocks } from './pending-blocks.js';
import { Alarm, applicationError, type Runtime } from './runtime.js';
import type { Task } from './task.js';

/** A leader builds no further ahead of its own execution, which slows the chain to what nodes can execute. */
const MAX_UNEXECUTED_DECISIONS = 8;

interface Job {
  readonly request: BuildRequest;
  /** When an empty block becomes acceptable. */
  readonly emptyFromMs: number;
  stage: 'needs-parent' | 'needs-transactions' | 'declined' | 'preparing';
  stopWaitingForParent?: () => void;
}

export interface BuilderHost {
  readonly runtime: Runtime;
  readonly state: ChainState;
  readonly pool: Mempool;
  readonly pending: PendingBlocks;
  /** How many final blocks wait to be executed. */
  backlog(): number;
}

/** Builds one block at a time, waiting out the idle interval while there is nothing to put in it. */
export class Builder {
  readonly #soon: Alarm;
  readonly #later: Alarm;
  #job: Job | null = null;

  constructor(
    private readonly host: BuilderHost,
    private readonly self: number,
    private readonly onBuilt: (block: Block) => void,
  ) {
    this.#soon = new Alarm(host.runtime, () => this.#attempt(false));
    this.#later = new Alarm(host.runtime, () => this.#attempt(true));
  }

  start(request: BuildRequest): void {
    this.cancel();
    const { runtime, pending } = this.host;
    const waitMs = { now: 0, idle: runtime.parameters.idleIntervalMs, never: Infinity }[request.empty];
    const job: Job = { request, emptyFromMs: runtime.nowMs() + waitMs, stage: 'needs-parent' };
    this.#job = job;
    job.stopWaitingForParent = pending.whenValid(request.parent.digest, () => {
      job.stage = 'needs-transactions';
      this.wake();
    });
  }

  cancel(): void {
    if (this.#job?.stage === 'needs-parent') this.#job.stopWaitingForParent?.();
    this.#job = null;
    this.#soon.cancel();
    this.#later.cancel();
  }

  /** The pool or the backlog changed. */
  wake(): void {
    if (this.#job?.stage === 'needs-transactions') this.#soon.ensure(0);
  }

  #attempt(isTimeUp: boolean): void {
    const job = this.#job;
    if (job === null) return;
    const { runtime, pool, pending } = this.host;
    job.stage = 'needs-transactions';
    if (this.host.backlog() > MAX_UNEXECUTED_DECISIONS) return;

    const { parent, maxBytes = Infinity, maxTransactions = Infinity } = job.request;
    const bytes = Math.min(maxBytes, runtime.parameters.maxBlockBytes);
    const count = Math.min(maxTransactions, MAX_PAYLOAD_TRANSACTIONS);
    const drawn = pool.draw(pending.unexecutedUpTo(parent.digest), { bytes, count });
    const waitMs = job.emptyFromMs - runtime.nowMs();
    // A timer may ring a fraction of a millisecond early.
    if (drawn.count === 0 && waitMs > (isTimeUp ? 1 : 0)) {
      if (waitMs < Infinity) this.#later.ensure(waitMs);
      return;
    }
    job.stage = 'preparing';
    this.#soon.cancel();
    this.#later.cancel();
    runtime.spawn(this.#prepare(job, drawn));
  }

  *#prepare(job: Job, drawn: Payload): Task {
    const { runtime, state, pending } = this.host;
    const { app } = runtime.options;
    const { parent, metadata, timeMs } = job.request;
    const height = parent.height + 1;
    const maxBytes = runtime.parameters.maxBlockBytes;
    const proposal = { parent, epoch: state.epoch.config, transactions: drawn, maxBytes };
    const prepared = yield* runtime.callApp('prepareProposal', height, () =>
      app.prepareProposal ? app.prepareProposal(proposal) : {},
    );
    if (this.#job !== job) return;

    const payload = prepared?.transactions ? Payload.of(prepared.transactions) : drawn;
    if (prepared === null || (payload.count === 0 && runtime.nowMs() + 1 < job.emptyFromMs)) {
      job.stage = 'declined';
      return this.#later.reset(runtime.parameters.baseTimeoutMs / 4);
    }
    const extension = prepared.extension ?? NO_BYTES;
    if (
      payload.bytes.length > maxBytes ||
      payload.count > MAX_PAYLOAD_TRANSACTIONS ||
      extension.length > MAX_EXTENSION_BYTES
    ) {
      const limits = `${maxBytes} bytes, ${MAX_PAYLOAD_TRANSACTIONS} transactions and ${MAX_EXTENSION_BYTES} bytes of extension`;
      throw applicationError('prepareProposal', height, `a block holds at most ${limits}`);
    }

    const block = Block.create(
      {
        epoch: state.epoch.number,
        height,
        parent: parent.digest,
        timeMs: Math.max(parent.timeMs, Math.floor(timeMs ?? runtime.wallMs())),
        builder: this.self,
        metadata,
        extension,
      },
      payload,
    );
    this.#job = null;
    pending.accept(block);
    this.onBuilt(block);
  }
}
