import {
  type Block,
  ConsensusError,
  countSchema,
  Epoch,
  type EpochChange,
  type EpochConfig,
  fromJson,
  type Header,
  headerSchema,
  type Misbehaviour,
  type Payload,
  toJson,
  type TxId,
} from '@consensus-engines/core';
import { epochConfigSchema } from '@consensus-engines/core/internal';
import {
  type BatchId,
  BatchTally,
  type Item,
  ItemChecker,
  savedTallySchema,
} from '@consensus-engines/batches/internal';
import { z } from 'zod';
import { canonicalJson } from './canonical-json.js';
import { DuplicateWindow } from './duplicate-window.js';
import { applyEpochChange, checkKey, checkMembers, findEngine } from './epoch-change.js';
import { firstEpoch, genesisHeader } from './genesis.js';
import { type EvidenceReport, isHostTransaction, itemIn, parseHostTransaction } from './host-transaction.js';
import type { HeldEvidence, ReplicaOptions } from './options.js';
import type { HostResult } from './stored-block.js';

/** Each costs signature checks, so a faulty leader must not be able to fill a block with them. */
const MAX_HOST_TRANSACTIONS_PER_BLOCK = 1024;

const savedSchema = z.object({
  epoch: epochConfigSchema,
  previous: epochConfigSchema.nullable(),
  anchor: headerSchema,
  adminNonce: countSchema,
  batchTally: savedTallySchema.readonly(),
  convicted: z.array(z.object({ identity: z.string(), epoch: countSchema, kind: z.string() })),
  window: z.object({ olderFrom: countSchema, recentFrom: countSchema, olderCount: countSchema }),
});

export type ChainRules = Pick<ReplicaOptions, 'genesis' | 'scheme' | 'engines'>;

/** The host's part in executing a block. */
export interface Admitted {
  readonly skipped: number[];
  readonly hostResults: HostResult[];
  readonly evidence: HeldEvidence[];
  /** The epoch's settings after the operator's changes, or null if there were none. */
  changed: EpochConfig | null;
}

/** The host's replicated state: a function of the blocks alone, and so the same on every node. */
export class ChainState {
  readonly window: DuplicateWindow;
  /** The last block admitted. The application may still be executing it. */
  height = 0;
  epoch: Epoch;
  /** Evidence from it is still accepted. */
  previous: Epoch | null = null;
  anchor: Header;
  adminNonce = 0;
  /** It has no shards on a chain without batches. */
  batchTally: BatchTally;
  #items: ItemChecker;
  #convicted: Misbehaviour[] = [];

  constructor(private readonly rules: ChainRules) {
    const { genesis, scheme } = rules;
    checkMembers(genesis.members);
    for (const member of genesis.members) if (scheme.aggregation) checkKey(member, scheme);
    this.window = new DuplicateWindow(genesis.parameters.duplicateWindow);
    this.epoch = this.epochOf(firstEpoch(genesis));
    this.anchor = genesisHeader(genesis);
    this.batchTally = this.#firstTally();
    this.#items = new ItemChecker(this.epoch);
  }

  epochOf(config: EpochConfig): Epoch {
    return new Epoch(this.rules.genesis.chainId, config, this.rules.scheme);
  }

  /** Marks repeats, and carries out the host's own transactions. */
  admit(block: Block, batches: readonly Payload[]): Admitted {
    const admitted: Admitted = { skipped: [], hostResults: [], evidence: [], changed: null };
    this.#tallyItems(block, this.batchTally);
    let position = 0;
    for (const payload of [block.payload, ...batches]) {
      const { ids } = payload;
      for (let index = 0; index < ids.length; index++, position++) {
        const id = ids[index] as TxId;
        const transaction = payload.at(index);
        const isHosts = isHostTransaction(transaction);
        const isPassedOver =
          isHosts &&
          (itemIn(transaction) !== null || admitted.hostResults.length >= MAX_HOST_TRANSACTIONS_PER_BLOCK);
        const isNew = !isPassedOver && this.window.add(id);
        if (isHosts || !isNew) admitted.skipped.push(position);
        if (isHosts && isNew) {
          const refusal = this.#carryOut(transaction, admitted);
          const hash = Buffer.from(id, 'latin1').toString('hex');
          admitted.hostResults.push({ hash, code: refusal === null ? 0 : 1, log: refusal ?? '' });
        }
      }
    }
    this.window.endBlock(block.height);
    this.height = block.height;
    return admitted;
  }

  /** The batches that admitting the next block will need. Changes nothing. */
  batchesOrderedBy(block: Block): BatchId[] {
    return this.#tallyItems(block, this.batchTally.clone());
  }

  /** The next epoch, if the operator or the application asked for a valid change. */
  nextEpoch(
    admitted: Admitted,
    appChanges: readonly EpochChange[],
    onIgnored: (reason: string) => void,
  ): EpochConfig | null {
    let config = admitted.changed;
    for (const change of appChanges) {
      const result = this.#tryChange(config ?? this.epoch.config, change);
      if (typeof result === 'string') onIgnored(result);
      else config = result;
    }
    return config && { ...config, number: this.epoch.number + 1 };
  }

  enterEpoch(config: EpochConfig, anchor: Header): void {
    this.previous = this.epoch;
    this.epoch = this.epochOf(config);
    this.anchor = anchor;
    this.batchTally = this.#firstTally();
    this.#items = new ItemChecker(this.epoch);
    this.#convicted = this.#convicted.filter(({ epoch }) => epoch >= config.number - 1);
  }

  /** Why a host transaction would do nothing if it were executed now, or null if it would work. */
  refusalOf(id: TxId, transaction: Uint8Array): string | null {
    const item = itemIn(transaction);
    if (item !== null) {
      const mayCount = (candidate: Item): boolean =>
        candidate.epoch === this.epoch.number && !this.batchTally.isObsolete(candidate);
      return this.#items.check(id, item, mayCount) === null
        ? 'the fragment or complaint is invalid or obsolete'
        : null;
    }
    const parsed = parseHostTransaction(transaction, this.rules.genesis);
    if (typeof parsed === 'string') return parsed;
    if (parsed.kind === 'noop') return null;
    const result =
      parsed.kind === 'evidence' ? this.judge(parsed) : this.#tryRequest(this.epoch.config, parsed);
    return typeof result === 'string' ? result : null;
  }

  /** The evidence with its offender named, or why it does not count. */
  judge({ epoch: number, evidence }: Omit<EvidenceReport, 'kind'>): HeldEvidence | string {
    const epoch = [this.epoch, this.previous].find((candidate) => candidate?.number === number);
    if (!epoch) return 'evidence counts only in its own epoch and the next';
    const identity = epoch.voters[evidence.offender]?.identity;
    if (identity === undefined) return 'the evidence names no validator';
    if (this.#convicted.some((known) => known.epoch === number && known.identity === identity)) {
      return 'evidence against this validator is committed already';
    }
    const isProof = findEngine(this.rules.engines, epoch.config.engine).verifyEvidence(evidence, epoch);
    return isProof ? { epoch: number, identity, evidence } : 'the evidence proves nothing';
  }

  save(): { host: Uint8Array; window: Uint8Array } {
    const { bounds, ids } = this.window.save();
    const saved = {
      epoch: this.epoch.config,
      previous: this.previous?.config ?? null,
      anchor: this.anchor,
      adminNonce: this.adminNonce,
      batchTally: this.batchTally.save(),
      convicted: this.#convicted,
      window: bounds,
    };
    return { host: Buffer.from(canonicalJson(JSON.parse(toJson(saved)))), window: ids };
  }

  restore(height: number, { host, window }: { host: Uint8Array; window: Uint8Array }): void {
    const saved = fromJson(Buffer.from(host).toString(), savedSchema, Infinity);
    this.height = height;
    this.epoch = this.epochOf(saved.epoch);
    this.previous = saved.previous && this.epochOf(saved.previous);
    this.anchor = saved.anchor;
    this.adminNonce = saved.adminNonce;
    this.batchTally = new BatchTally(this.epoch.validators, saved.batchTally);
    this.#items = new ItemChecker(this.epoch);
    this.#convicted = saved.convicted;
    this.window.restore(saved.window, window);
  }

  #firstTally(): BatchTally {
    const { batches } = this.rules.genesis;
    const { validators } = this.epoch;
    return new BatchTally(validators, batches === null ? 0 : (batches.shards ?? validators.size));
  }

  #tallyItems({ payload }: Block, tally: BatchTally): BatchId[] {
    if (tally.shardCount === 0) return [];
    return payload.ids.flatMap((id, index) => {
      const transaction = payload.at(index);
      const bytes = isHostTransaction(transaction) ? itemIn(transaction) : null;
      const item = bytes && this.#items.check(id, bytes, (candidate) => tally.counts(candidate));
      return (item && tally.apply(item)) ?? [];
    });
  }

  #carryOut(transaction: Uint8Array, admitted: Admitted): string | null {
    const parsed = parseHostTransaction(transaction, this.rules.genesis);
    if (typeof parsed === 'string') return parsed;
    if (parsed.kind === 'admin') {
      const config = this.#tryRequest(admitted.changed ?? this.epoch.config, parsed);
      // A change that failed must not work later, when someone replays it in other circumstances.
      if (parsed.nonce === this.adminNonce) this.adminNonce += 1;
      if (typeof config === 'string') return config;
      admitted.changed = config;
    } else if (parsed.kind === 'evidence') {
      const held = this.judge(parsed);
      if (typeof held === 'string') return held;
      this.#convicted.push(misbehaviourOf(held));
      admitted.evidence.push(held);
    }
    return null;
  }

  #tryRequest(
    config: EpochConfig,
    { nonce, change }: { nonce: number; change: EpochChange },
  ): EpochConfig | string {
    if (nonce === this.adminNonce) return this.#tryChange(config, change);
    return `the change has nonce ${nonce} and the chain expects ${this.adminNonce}. Sign it again with that nonce`;
  }

  #tryChange(config: EpochConfig, change: EpochChange): EpochConfig | string {
    const { genesis, scheme, engines } = this.rules;
    try {
      return applyEpochChange(genesis, scheme, engines, config, change);
    } catch (error) {
      if (error instanceof ConsensusError && error.code === 'INVALID_CHANGE') return error.message;
      throw error;
    }
  }
}

export function misbehaviourOf({ identity, epoch, evidence }: HeldEvidence): Misbehaviour {
  return { identity, epoch, kind: evidence.kind };
}
