import {
  type Block,
  blockSchema,
  ConsensusError,
  countSchema,
  decode,
  type Digest,
  digestSchema,
  encode,
  type FinalityProof,
  invariant,
  type Slot,
  type Statement,
} from '@consensus-engines/core';
import { finalityProofSchema, statementSchema } from '@consensus-engines/core/internal';
import { z } from 'zod';
import { readRecords } from './log-frames.js';
import { LogWriter } from './log-writer.js';
import { encodeWithBlock, type Parts } from './parts.js';
import type { Runtime } from './runtime.js';
import { SigningGuard } from './signing-guard.js';
import { type Task, until, wait } from './task.js';

/** The retention of a block that is logged only because it is final. */
const NOT_KEPT = -1;

const base = { epoch: countSchema };
const entrySchema = z.discriminatedUnion('type', [
  z.object({
    ...base,
    type: z.literal('record'),
    retention: z.union([z.number(), z.string()]),
    record: z.unknown(),
  }),
  z.object({ ...base, type: z.literal('block'), block: blockSchema }),
  z.object({ ...base, type: z.literal('keep'), digest: digestSchema, retention: z.number() }),
  z.object({
    ...base,
    type: z.literal('signed'),
    slot: z.object({ index: z.number(), name: z.string() }),
    statement: statementSchema,
  }),
  z.object({ ...base, type: z.literal('final'), digests: z.array(digestSchema), proof: finalityProofSchema }),
  z.object({ ...base, type: z.literal('prune'), below: z.number() }),
]);
type Entry = z.output<typeof entrySchema>;

export interface Decision {
  readonly blocks: readonly Block[];
  readonly proof: FinalityProof;
}

/**
 * What a validator must remember through a crash, for one epoch: the engine's records and blocks, what it
 * signed, and decisions that the block store does not hold yet.
 */
export class Journal {
  readonly #writer: LogWriter;
  #epoch = 0;
  #guard = new SigningGuard();
  /** As encoded, since an engine may go on to change the object that it persisted. */
  #records: { readonly retention: number | string; readonly bytes: Uint8Array }[] = [];
  readonly #blocks = new Map<Digest, { readonly block: Block; retention: number }>();
  #decisions: Decision[] = [];
  /** The latest signature, until it is known to be on disk. */
  #unsyncedSignature: Statement | null = null;

  constructor(private readonly runtime: Runtime) {
    this.#writer = new LogWriter(runtime, () => this.#liveEntries());
  }

  /** Reads the log, keeping what belongs to the epoch that the block store has reached. */
  *load(epoch: number): Task {
    const { log } = this.runtime.options.driver;
    this.#epoch = epoch;
    const logged = new Map<Digest, Block>();
    const find = (digest: Digest): Block => {
      const block = logged.get(digest);
      invariant(block !== undefined, 'a block is logged before it is named');
      return block;
    };
    for (const bytes of readRecords(yield* wait(log.read()), log.name)) {
      const entry = decode(bytes, entrySchema, Infinity);
      if (entry.epoch > epoch) throw aheadOfStore(log.name, entry.epoch, epoch);
      if (entry.epoch < epoch) continue;
      if (entry.type === 'record') this.#addRecord(entry.retention, bytes);
      else if (entry.type === 'block') logged.set(entry.block.digest, entry.block);
      else if (entry.type === 'keep')
        this.#blocks.set(entry.digest, { block: find(entry.digest), retention: entry.retention });
      else if (entry.type === 'signed') this.#guard.claim(entry.slot, entry.statement);
      else if (entry.type === 'final')
        this.#decisions.push({ blocks: entry.digests.map(find), proof: entry.proof });
      else this.#forgetBelow(entry.below);
    }
  }

  /** The block store holds the last epoch's end, so nothing from before matters now. */
  enterEpoch(epoch: number): void {
    if (epoch === this.#epoch) return;
    this.#epoch = epoch;
    this.#guard = new SigningGuard();
    this.#records = [];
    this.#blocks.clear();
    this.#decisions = [];
  }

  get decisions(): readonly Decision[] {
    return this.#decisions;
  }

  records(): unknown[] {
    const schema = z.object({ record: z.unknown() });
    return this.#records.map(({ bytes }) => decode(bytes, schema, Infinity).record);
  }

  keptBlocks(): Block[] {
    return [...this.#blocks.values()].map(({ block }) => block);
  }

  keptBlock(digest: Digest): Block | undefined {
    return this.#blocks.get(digest)?.block;
  }

  whenSynced(action: () => void): void {
    const signature = this.#unsyncedSignature;
    this.#writer.whenSynced(() => {
      if (this.#unsyncedSignature === signature) this.#unsyncedSignature = null;
      action();
    });
  }

  /** Waits only if something signed is not on disk yet. */
  *signaturesSynced(): Task {
    if (this.#unsyncedSignature !== null) yield* until<void>((resume) => this.whenSynced(resume));
  }

  persist(record: unknown, retention: number | string): void {
    const bytes = encode({ type: 'record', epoch: this.#epoch, retention, record } satisfies Entry);
    this.#addRecord(retention, bytes);
    this.#writer.append([bytes]);
  }

  keep(block: Block, retention: number): void {
    if (retention <= (this.#blocks.get(block.digest)?.retention ?? NOT_KEPT)) return;
    this.#logBody(block);
    this.#blocks.set(block.digest, { block, retention });
    this.#append({ type: 'keep', epoch: this.#epoch, digest: block.digest, retention });
  }

  /** Throws if the guard refuses. */
  claimSlot(slot: Slot, { kind, height, round, digest, detail }: Statement): void {
    const statement = { kind, height, round, digest, detail };
    if (!this.#guard.claim(slot, statement)) return;
    this.#unsyncedSignature = statement;
    this.#append({ type: 'signed', epoch: this.#epoch, slot, statement });
  }

  /** With the decision in the log, the engine may prune and move on without waiting for execution. */
  decide(decision: Decision): void {
    for (const block of decision.blocks) this.#logBody(block);
    this.#decisions.push(decision);
    this.#append(this.#decisionEntry(decision));
  }

  /** The block store durably holds this height. */
  stored(height: number): void {
    this.#decisions = this.#decisions.filter(({ blocks }) => blocks.some((block) => block.height > height));
  }

  prune(below: number): void {
    if (below <= this.#guard.prunedBelow) return;
    this.#forgetBelow(below);
    this.#append({ type: 'prune', epoch: this.#epoch, below });
  }

  #logBody(block: Block): void {
    if (!this.#blocks.has(block.digest)) this.#append({ type: 'block', epoch: this.#epoch, block });
  }

  #append(entry: Entry): void {
    this.#writer.append(encodeEntry(entry));
  }

  #addRecord(retention: number | string, bytes: Uint8Array): void {
    if (typeof retention === 'string')
      this.#records = this.#records.filter((record) => record.retention !== retention);
    this.#records.push({ retention, bytes });
  }

  #forgetBelow(below: number): void {
    this.#guard.prune(below);
    this.#records = this.#records.filter(
      ({ retention }) => typeof retention === 'string' || retention >= below,
    );
    for (const [digest, { retention }] of this.#blocks) if (retention < below) this.#blocks.delete(digest);
  }

  #decisionEntry({ blocks, proof }: Decision): Entry {
    return { type: 'final', epoch: this.#epoch, digests: blocks.map((block) => block.digest), proof };
  }

  #liveEntries(): Parts[] {
    const epoch = this.#epoch;
    const bodies = [...this.keptBlocks(), ...this.#decisions.flatMap(({ blocks }) => blocks)];
    const entries: Entry[] = [{ type: 'prune', epoch, below: this.#guard.prunedBelow }];
    for (const block of new Set(bodies)) entries.push({ type: 'block', epoch, block });
    for (const [digest, { retention }] of this.#blocks)
      entries.push({ type: 'keep', epoch, digest, retention });
    for (const signed of this.#guard.entries()) entries.push({ type: 'signed', epoch, ...signed });
    for (const decision of this.#decisions) entries.push(this.#decisionEntry(decision));
    return [...entries.map(encodeEntry), ...this.#records.map(({ bytes }) => [bytes])];
  }
}

function encodeEntry(entry: Entry): Parts {
  if (entry.type !== 'block') return [encode(entry)];
  const { block, ...fields } = entry;
  return encodeWithBlock(fields, block);
}

function aheadOfStore(fileName: string, logEpoch: number, storeEpoch: number): ConsensusError {
  return new ConsensusError(
    'LOG_AHEAD',
    `${fileName} is from epoch ${logEpoch}, but the stored blocks end in epoch ${storeEpoch}. ` +
      'Restore the whole data folder from one backup, or move it aside to sync from peers.',
  );
}
