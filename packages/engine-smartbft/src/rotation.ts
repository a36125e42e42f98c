/** Who leads, and the block metadata that decides it: S23 to S28. */
import {
  ConsensusError,
  countSchema,
  decode,
  encode,
  type EpochContext,
  type Header,
  MAX_METADATA_BYTES,
  MAX_VALIDATORS,
} from '@consensus-engines/core';
import { z } from 'zod';
import type { SmartBftOptions } from './options.js';

const METADATA_VERSION = 1;

/** A validator, and the height at which its entry expires. */
type Entry = readonly [validator: number, expiresAt: number];

export interface Metadata {
  /** The view in which the block was built. A block that is proposed again keeps it. */
  readonly view: number;
  /** How many blocks were built in that view before it. */
  readonly decisions: number;
  /** Oldest first. */
  readonly blacklist: readonly Entry[];
}

const metadataSchema = z.tuple([
  z.literal(METADATA_VERSION),
  countSchema,
  countSchema,
  z.array(z.tuple([countSchema, countSchema])).max(MAX_VALIDATORS),
]);

function encodeMetadata({ view, decisions, blacklist }: Metadata): Uint8Array {
  // A copy, since the encoder's result is a window on a much larger buffer.
  return Buffer.from(encode([METADATA_VERSION, view, decisions, blacklist]));
}

/** Null for bytes that no honest validator would have prepared. */
export function decodeMetadata(bytes: Uint8Array): Metadata | null {
  try {
    const [, view, decisions, blacklist] = decode(bytes, metadataSchema, MAX_METADATA_BYTES);
    return { view, decisions, blacklist };
  } catch (error) {
    if (error instanceof ConsensusError) return null;
    throw error;
  }
}

/** The leaders of one height. They follow from the parent alone, never from its certificate, whose view can differ. */
export class Rotation {
  readonly #previous: Metadata;

  constructor(
    private readonly context: EpochContext,
    private readonly options: SmartBftOptions,
    private readonly parent: Header,
  ) {
    // S28: an epoch starts in view 0, with no decisions and an empty blacklist.
    const metadata = parent.height === context.anchor.height ? null : decodeMetadata(parent.metadata);
    this.#previous = metadata ?? { view: 0, decisions: -1, blacklist: [] };
  }

  /** S24: the view names a validator, each full turn moves on by one, and the blacklisted are skipped. */
  leaderOf(view: number): number {
    const { epoch, leaders } = this.context;
    const { decisionsPerLeader } = this.options;
    if (leaders !== null) return leaders(0, view, this.parent);
    const turns = decisionsPerLeader === 0 ? 0 : Math.floor(this.#decisionsIn(view) / decisionsPerLeader);
    const { size } = epoch.validators;
    const listed = new Set(this.#previous.blacklist.map(([validator]) => validator));
    let skipped = 0;
    while (skipped < size && listed.has((view + turns + skipped) % size)) skipped += 1;
    return (view + turns + skipped) % size;
  }

  /** What a block built in this view must carry. */
  metadataFor(view: number): Uint8Array {
    return encodeMetadata({ view, decisions: this.#decisionsIn(view), blacklist: this.#blacklistIn(view) });
  }

  /** S23: the count starts again in each view. */
  #decisionsIn(view: number): number {
    return this.#previous.view === view ? this.#previous.decisions + 1 : 0;
  }

  #blacklistIn(view: number): Entry[] {
    const { validators } = this.context.epoch;
    const { decisionsPerLeader, blacklistBlocks } = this.options;
    if (decisionsPerLeader === 0 || blacklistBlocks === 0) return [];
    const height = this.parent.height + 1;

    // S26: entries expire.
    const blacklist = this.#previous.blacklist.filter(([, expiresAt]) => expiresAt > height);
    // S25: add the leaders deposed since the parent was built. More than n views would name no one new.
    for (let failed = Math.max(this.#previous.view, view - validators.size); failed < view; failed++) {
      const deposed = this.leaderOf(failed);
      const isExempt = deposed === this.leaderOf(view) || blacklist.some(([listed]) => listed === deposed);
      if (!isExempt) blacklist.push([deposed, height + blacklistBlocks]);
    }
    // S27: at most weight F is listed, so honest leaders remain.
    while (validators.includesHonest(blacklist.map(([listed]) => listed))) blacklist.shift();
    return blacklist;
  }
}
