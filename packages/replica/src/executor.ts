import {
  type Block,
  type BlockOutcome,
  ConsensusError,
  type EpochChange,
  equalBytes,
  type FinalityProof,
  type Header,
  NO_BYTES,
  type Payload,
  type Query,
  type QueryResult,
  toHex,
} from '@consensus-engines/core';
import { type Admitted, type ChainState, misbehaviourOf } from './chain-state.js';
import { epochChangeSchema } from './epoch-change.js';
import { applicationError, type Runtime } from './runtime.js';
import { type CommittedBlock, deliveredTransactions, type StoredBlock } from './stored-block.js';
import { Mutex, type Task, wait } from './task.js';

const MAX_APP_HASH_BYTES = 64;

/** The last committed block. */
export interface Tip {
  readonly header: Header;
  /** Null at height 0. */
  readonly proof: FinalityProof | null;
  readonly appHash: Uint8Array;
}

/** Runs blocks through the host's state and the application, and stores them. */
export class Executor {
  /** Held while the application's state differs from the tip's, so that no query sees it. */
  readonly lock = new Mutex();
  tip: Tip;
  /** The lowest height that the application wants kept. */
  retainHeight = Infinity;
  /** What `initChain` asked for. It takes effect with block 1. */
  #initialChanges: EpochChange[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
  ) {
    this.tip = { header: state.anchor, proof: null, appHash: NO_BYTES };
  }

  *initChain(): Task {
    const { genesis, options } = this.runtime;
    const { chainId, adminKey } = genesis;
    const request = { chainId, adminKey, epoch: this.state.epoch.config, state: genesis.appState };
    const outcome = yield* this.runtime.callApp('initChain', 0, () => options.app.initChain(request));
    this.tip = { ...this.tip, appHash: appHashOf(outcome, 'initChain', 0) };
    this.#initialChanges = this.#wellFormed(outcome.change, 0);
  }

  /** The block goes to disk before the application commits, so the application is never ahead of the store. */
  *execute(
    block: Block,
    proof: FinalityProof,
    batches: readonly Payload[],
    admitted: Admitted,
  ): Task<CommittedBlock> {
    const { header, height } = block;
    const { skipped, hostResults } = admitted;
    const transactions = deliveredTransactions({ block, batches, skipped });
    const outcome = yield* this.#finalizeBlock(header, transactions, admitted);
    const appChanges = [
      ...(height === 1 ? this.#initialChanges : []),
      ...this.#wellFormed(outcome.change, height),
    ];
    const committed: CommittedBlock = {
      block,
      proof,
      batches,
      skipped,
      hostResults,
      transactions,
      appChanges,
      results: notableResults(outcome),
      events: outcome.events ?? [],
      evidence: admitted.evidence.map(misbehaviourOf),
      appHash: outcome.appHash,
      nextEpoch: this.state.nextEpoch(admitted, appChanges, (reason) => this.#warnIgnored(height, reason)),
      thresholdDigest: outcome.thresholdDigest ?? null,
    };
    yield* wait(this.runtime.store.append(committed));
    yield* this.#commit(height);
    this.#advance(committed);
    return committed;
  }

  /** Rebuilds the host's state from a stored block, and the application's too unless it has that already. */
  *replay(stored: StoredBlock, appHasIt: boolean): Task {
    const { block, batches } = stored;
    const admitted = this.state.admit(block, batches);
    if (!appHasIt) {
      const { appHash } = yield* this.#finalizeBlock(block.header, deliveredTransactions(stored), admitted);
      if (!equalBytes(appHash, stored.appHash)) {
        throw new ConsensusError(
          'APPLICATION_DIVERGED',
          `Executing height ${block.height} again gave the state hash ${toHex(appHash)}, where it first gave ${toHex(stored.appHash)}. ` +
            'Start the node with the application that made this chain. If that one was at fault, move the data folder aside to sync from peers.',
        );
      }
      yield* this.#commit(block.height);
    }
    this.#advance(stored);
  }

  *query(query: Query): Task<{ result: QueryResult; height: number }> {
    const { height } = this.tip.header;
    try {
      return { result: yield* wait(this.runtime.options.app.query(query)), height };
    } catch (error) {
      // A query changes nothing, so a client must not be able to stop the node with one.
      return { result: { code: 1, log: `The query failed: ${String(error)}` }, height };
    }
  }

  *#finalizeBlock(header: Header, transactions: Payload, admitted: Admitted): Task<BlockOutcome> {
    const { app } = this.runtime.options;
    const decided = {
      header,
      epoch: this.state.epoch.config,
      transactions,
      evidence: admitted.evidence.map(misbehaviourOf),
    };
    const outcome = yield* this.runtime.callApp('finalizeBlock', header.height, () =>
      app.finalizeBlock(decided),
    );
    return { ...outcome, appHash: appHashOf(outcome, 'finalizeBlock', header.height) };
  }

  *#commit(height: number): Task {
    const answer = yield* this.runtime.callApp('commit', height, () => this.runtime.options.app.commit?.());
    this.retainHeight = answer?.retainHeight ?? this.retainHeight;
  }

  #advance({ block: { header }, proof, appHash, nextEpoch }: StoredBlock): void {
    this.tip = { header, proof, appHash };
    if (nextEpoch !== null) this.state.enterEpoch(nextEpoch, header);
  }

  #wellFormed(change: EpochChange | undefined, height: number): EpochChange[] {
    if (change === undefined) return [];
    // Through JSON, so that keys set to undefined are left out of what is stored.
    const parsed = epochChangeSchema.safeParse(JSON.parse(JSON.stringify(change)));
    if (parsed.success) return [parsed.data];
    this.#warnIgnored(
      height,
      parsed.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '),
    );
    return [];
  }

  #warnIgnored(height: number, reason: string): void {
    this.runtime.listener.warning?.(`The application's change at height ${height} is ignored. ${reason}`);
  }
}

function appHashOf(
  outcome: { readonly appHash?: unknown } | undefined,
  call: string,
  height: number,
): Uint8Array {
  const appHash = outcome?.appHash;
  if (appHash instanceof Uint8Array && appHash.length <= MAX_APP_HASH_BYTES) return Buffer.from(appHash);
  throw applicationError(call, height, `it must return { appHash } with at most ${MAX_APP_HASH_BYTES} bytes`);
}

export function notableResults({ results = [] }: BlockOutcome): StoredBlock['results'] {
  return results.flatMap((result, index) => {
    if (result === undefined) return [];
    const { code, log, data, events } = result;
    if (code === 0 && !log && !data && !events?.length) return [];
    return { index, code, ...(log ? { log } : {}), ...(data && { data }), ...(events && { events }) };
  });
}
