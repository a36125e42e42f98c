import { countSchema, digestSchema, type ValidatorSet } from '@consensus-engines/core';
import { z } from 'zod';
import { type BatchId, type Fragment, type Item, OPEN_SLOTS } from './items.js';

const shardSchema = z.object({
  term: countSchema,
  /** The term's lowest slot that is not ordered. */
  low: countSchema,
  /** How many terms in a row have ordered nothing. */
  fruitlessTerms: countSchema,
  complainers: z.array(countSchema),
  /** The slots from `low` on that have fragments. */
  slots: z.array(
    z.object({
      seq: countSchema,
      digest: digestSchema,
      signers: z.array(countSchema),
      isOrdered: z.boolean(),
    }),
  ),
});

export const savedTallySchema = z.array(shardSchema);

type Immutable<T> = { readonly [Key in keyof T]: Immutable<T[Key]> };
export type ShardState = Immutable<z.output<typeof shardSchema>>;

const FIRST_TERM: ShardState = { term: 0, low: 0, fruitlessTerms: 0, complainers: [], slots: [] };

/**
 * Turns committed fragments and complaints into the order of batches and each shard's term.
 * It is replicated state: it depends on committed blocks alone. One serves one epoch.
 */
export class BatchTally {
  readonly #shards: ShardState[];

  constructor(
    private readonly validators: ValidatorSet,
    /** A count, or what `save` gave. */
    shards: number | readonly ShardState[],
  ) {
    this.#shards =
      typeof shards === 'number' ? Array.from({ length: shards }, () => FIRST_TERM) : [...shards];
  }

  get shardCount(): number {
    return this.#shards.length;
  }

  shard(index: number): ShardState {
    return this.#shards[index] ?? FIRST_TERM;
  }

  save(): readonly ShardState[] {
    return this.#shards;
  }

  clone(): BatchTally {
    return new BatchTally(this.validators, this.#shards);
  }

  /** Whether an item can never count again. One from ahead of this tally may yet. */
  isObsolete(item: Item): boolean {
    const shard = this.#shards[item.shard];
    if (shard === undefined || item.term < shard.term) return true;
    if (item.term > shard.term) return false;
    if (item.type === 'complaint') return shard.complainers.includes(item.signer);
    const slot = shard.slots.find(({ seq }) => seq === item.seq);
    if (slot === undefined) return item.seq < shard.low;
    return slot.isOrdered || (slot.digest === item.digest && slot.signers.includes(item.signer));
  }

  /** Rule 8: whether an item would change the tally now. */
  counts(item: Item): boolean {
    const { term, low } = this.shard(item.shard);
    return (
      !this.isObsolete(item) &&
      item.term === term &&
      (item.type === 'complaint' || item.seq < low + OPEN_SLOTS)
    );
  }

  /** Takes an item whose signatures were checked. Returns the batch that it orders, if any. */
  apply(item: Item): BatchId | null {
    if (!this.counts(item)) return null;
    if (item.type === 'fragment') return this.#attest(item);
    const shard = this.shard(item.shard);
    const complainers = [...shard.complainers, item.signer];
    this.#shards[item.shard] = this.validators.includesHonest(complainers)
      ? nextTerm(shard)
      : { ...shard, complainers };
    return null;
  }

  /** Rules 9 and 10. Weight above F on one digest means that an honest party holds that very batch. */
  #attest({ shard: index, term, seq, digest, signer }: Fragment): BatchId | null {
    const shard = this.shard(index);
    const earlier = shard.slots.find((slot) => slot.seq === seq);
    if (earlier !== undefined && earlier.digest !== digest) {
      this.#shards[index] = nextTerm(shard);
      return null;
    }
    const signers = [...(earlier?.signers ?? []), signer];
    const isOrdered = this.validators.includesHonest(signers);
    const slots = [...shard.slots.filter((slot) => slot !== earlier), { seq, digest, signers, isOrdered }];
    let { low } = shard;
    while (slots.some((slot) => slot.seq === low && slot.isOrdered)) low += 1;
    this.#shards[index] = { ...shard, low, slots: slots.filter((slot) => slot.seq >= low) };
    return isOrdered ? { shard: index, term, seq, digest } : null;
  }
}

function nextTerm({ term, low, fruitlessTerms }: ShardState): ShardState {
  return { ...FIRST_TERM, term: term + 1, fruitlessTerms: low === 0 ? fruitlessTerms + 1 : 0 };
}
