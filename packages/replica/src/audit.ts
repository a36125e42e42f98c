/** The offline check of a stored chain. It trusts the genesis, and nothing else that the store holds. */
import {
  type Application,
  type Awaitable,
  type EpochChange,
  fromHex,
  type Header,
  toHex,
} from '@consensus-engines/core';
import { type Audit, checkCheckpoint, checkHeader, findingOf, flaw, HeaderTrail } from './audit-headers.js';
import { canonicalJson } from './canonical-json.js';
import { type Admitted, type ChainRules, ChainState, misbehaviourOf } from './chain-state.js';
import { CheckpointStore } from './checkpoint-store.js';
import type { ChainStore } from './driver.js';
import type { CertifiedCheckpoint } from './envelope.js';
import { epochChangeSchema } from './epoch-change.js';
import { notableResults } from './executor.js';
import { joinSnapshot, parseManifest } from './manifest.js';
import { deliveredTransactions, type StoredBlock } from './stored-block.js';
import type { Task } from './task.js';

export interface AuditOptions extends ChainRules {
  readonly store: Pick<ChainStore, 'bounds' | 'block' | 'get'>;
  /**
   * A fresh instance with no stored state, which executes every block again. An application can end an
   * epoch, so without one the chain is accepted only up to its last certified checkpoint.
   */
  readonly app?: Application;
  readonly progress?: (height: number, last: number) => void;
}

export interface ChainAudit extends Audit {
  /** Above 1 on a pruned chain, where certified checkpoints stand in for the blocks before it. */
  readonly firstHeight: number;
}

/** Checks links, proofs, batches, skipped repeats, epoch changes, checkpoints and, with `app`, every result. */
export async function auditChain(options: AuditOptions): Promise<ChainAudit> {
  const auditor = new Auditor(options);
  const problem = await auditor.run().then(() => undefined, findingOf);
  return { ok: problem === undefined, ...auditor.standing, ...(problem && { problem }) };
}

class Auditor {
  readonly standing = { height: 0, epochs: 1, provisional: 0, firstHeight: 1 };
  readonly #state: ChainState;
  readonly #checkpoints: CheckpointStore;
  #tip: Header;
  #initialChange: EpochChange | undefined;

  constructor(private readonly options: AuditOptions) {
    this.#state = new ChainState(options);
    this.#checkpoints = new CheckpointStore(options.store as ChainStore);
    this.#tip = this.#state.anchor;
  }

  async run(): Promise<void> {
    const { store, app, genesis, progress } = this.options;
    await finish(this.#checkpoints.load());
    const certified = this.#checkpoints.latest?.certificate.height ?? 0;
    const { first, last } = (await store.bounds()) ?? { first: certified + 1, last: certified };
    if (last < certified)
      throw flaw(`The blocks end at ${last}, although the checkpoint at ${certified} is certified.`);
    this.standing.firstHeight = first;
    if (first > 1) {
      await this.#startFromSnapshot(first);
    } else {
      const request = {
        chainId: genesis.chainId,
        epoch: this.#state.epoch.config,
        state: genesis.appState,
        adminKey: genesis.adminKey,
      };
      this.#initialChange = (await app?.initChain(request))?.change;
    }
    for (let height = this.#tip.height + 1; height <= last; height++) {
      await this.#checkBlock(await this.#read(height));
      progress?.(height, last);
    }
  }

  /** Walks from genesis to the certified snapshot by checkpoints and the headers still held, and loads it. */
  async #startFromSnapshot(first: number): Promise<void> {
    const { latest, certifiedSnapshot: snapshot } = this.#checkpoints;
    if (latest === null || snapshot === undefined || snapshot.header.height + 1 < first) {
      throw flaw(`The blocks start at ${first}, and no certified snapshot stands in for those before.`);
    }
    const { height } = latest.certificate;
    const trail = new HeaderTrail(this.options);
    const nextCheckpoint = async (): Promise<CertifiedCheckpoint> => {
      const end = await finish(this.#checkpoints.endOfEpoch(trail.epoch.number));
      return end !== null && end.certificate.height < height ? end : latest;
    };
    let next = await nextCheckpoint();
    for (; next !== latest && next.certificate.height < first; next = await nextCheckpoint())
      trail.addCheckpoint(next);
    for (let at = first; at <= height; at++) {
      const { block, proof } = await this.#read(at);
      trail.addHeader({ header: block.header, proof }, at === first);
      if (next === latest || at < next.certificate.height) continue;
      trail.addCheckpoint(next);
      next = await nextCheckpoint();
    }
    const manifest = trail.addCheckpoint(latest);
    if (snapshot.header.digest !== manifest.block)
      throw flaw(`The snapshot at height ${height} is of another block than its checkpoint.`);

    const content = joinSnapshot(
      manifest,
      await finish(this.#checkpoints.chunksOf(parseManifest(snapshot.manifest))),
    );
    this.#state.restore(height, content);
    if (content.app !== null) await this.options.app?.restore?.(content.app, height);
    this.#tip = snapshot.header;
    this.#accept();
  }

  async #checkBlock(stored: StoredBlock): Promise<void> {
    const state = this.#state;
    const { block, batches, proof } = stored;
    const { header, height } = block;
    const { epoch } = state;
    checkHeader(this.options, { header, proof }, epoch, this.#tip);
    const expect = comparer(height);
    expect(
      'batches',
      batches.map(({ root }) => root),
      state.batchesOrderedBy(block).map(({ digest }) => digest),
    );

    const admitted = state.admit(block, batches);
    expect('list of skipped transactions', stored.skipped, admitted.skipped);
    const codesOf = ({ hostResults }: Pick<StoredBlock, 'hostResults'>): unknown =>
      hostResults.map(({ hash, code }) => [hash, code]);
    expect("results of the host's transactions", codesOf(stored), codesOf(admitted));
    expect('evidence', stored.evidence, admitted.evidence.map(misbehaviourOf));
    await this.#execute(stored, admitted);
    const nextEpoch = state.nextEpoch(admitted, stored.appChanges, () => {});
    expect('next epoch', stored.nextEpoch, nextEpoch);

    const isDue = nextEpoch !== null || height % this.options.genesis.parameters.checkpointInterval === 0;
    const checkpoint = isDue ? await finish(this.#checkpoints.at(height)) : null;
    if (checkpoint !== null) {
      const manifest = checkCheckpoint(checkpoint, epoch);
      expect(
        'checkpoint',
        [manifest.block, manifest.next, fromHex(manifest.appHash)],
        [header.digest, nextEpoch, stored.appHash],
      );
    } else if (this.options.app === undefined && stored.appChanges.length > 0 && nextEpoch !== null) {
      // Whoever wrote the store could have made this change up, and then signed all that follows.
      throw flaw(
        `Block ${height} ends its epoch at the application's request, which no certified checkpoint confirms. Check it with the application.`,
      );
    }
    this.#tip = header;
    if (nextEpoch !== null) state.enterEpoch(nextEpoch, header);
    if (checkpoint !== null || this.options.app !== undefined) this.#accept();
    else this.standing.provisional += 1;
  }

  async #execute(stored: StoredBlock, admitted: Admitted): Promise<void> {
    const { app } = this.options;
    if (app === undefined) return;
    const { header } = stored.block;
    const outcome = await app.finalizeBlock({
      header,
      epoch: this.#state.epoch.config,
      transactions: deliveredTransactions(stored),
      evidence: admitted.evidence.map(misbehaviourOf),
    });
    await app.commit?.();
    const changes = [header.height === 1 ? this.#initialChange : undefined, outcome.change].flatMap(
      (change) => (change && epochChangeSchema.safeParse(JSON.parse(JSON.stringify(change))).data) ?? [],
    );
    const expect = comparer(header.height);
    expect('state hash', stored.appHash, outcome.appHash);
    expect('results', stored.results, notableResults(outcome));
    expect('events', stored.events, outcome.events ?? []);
    expect("application's changes", stored.appChanges, changes);
    expect('digest for the threshold signature', stored.thresholdDigest, outcome.thresholdDigest ?? null);
  }

  async #read(height: number): Promise<StoredBlock> {
    const stored = await this.options.store.block(height);
    if (stored?.block.height === height) return stored;
    throw flaw(`Block ${height} is missing.`);
  }

  #accept(): void {
    Object.assign(this.standing, {
      height: this.#tip.height,
      epochs: this.#state.epoch.number + 1,
      provisional: 0,
    });
  }
}

function comparer(height: number): (what: string, stored: unknown, derived: unknown) => void {
  const textOf = (value: unknown): string =>
    canonicalJson(
      JSON.parse(
        JSON.stringify([value], function (this: Record<string, unknown>, key, item: unknown) {
          const raw = this[key];
          return raw instanceof Uint8Array ? toHex(raw) : item;
        }),
      ),
    );
  return (what, stored, derived) => {
    if (textOf(stored) !== textOf(derived))
      throw flaw(`Block ${height} is stored with something other than what the chain gives, in its ${what}.`);
  };
}

async function finish<Value>(task: Task<Value>): Promise<Value> {
  for (let step = task.next(); ; step = task.next(await (step.value as Awaitable<unknown>))) {
    if (step.done) return step.value;
  }
}
