import {
  asBuffer,
  type EpochContext,
  type Header,
  NO_BYTES,
  roundRobin,
  type ValidatorSet,
} from '@consensus-engines/core';
import type { TendermintOptions } from './options.js';

const PRIORITY_BYTES = 8;

/** The proposers of one height. */
export interface Proposers {
  /** May cost a turn for each round not yet asked for, so never pass a round that a peer chose freely. */
  of(round: number): number;
  /** What every block of this height must carry as its metadata. */
  readonly metadata: Uint8Array;
}

export function proposersAfter(parent: Header, context: EpochContext, options: TendermintOptions): Proposers {
  const { validators } = context.epoch;
  // With equal weights, priorities only go round the validators in order, so none need be carried.
  const isPlain =
    options.proposers === 'round-robin' ||
    validators.weights.every((weight) => weight === validators.weightOf(0));
  const schedule = context.leaders ?? (isPlain ? roundRobin(validators) : null);
  if (schedule !== null)
    return { of: (round) => schedule(parent.height + 1, round, parent), metadata: NO_BYTES };
  return byPriority(validators, parent.height === context.anchor.height ? NO_BYTES : parent.metadata);
}

/**
 * Round r goes to the winner of turn r + 1. A block carries the priorities after its height's first turn,
 * whichever round decided it, so the tip alone gives the schedule after a restart or a jump by sync.
 */
export function byPriority(validators: ValidatorSet, parentMetadata: Uint8Array): Proposers {
  const priorities = decodePriorities(parentMetadata, validators.size);
  const winners = [takeTurn(priorities, validators)];
  return {
    metadata: encodePriorities(priorities),
    of(round) {
      let winner: number | undefined;
      while ((winner = winners[round]) === undefined) winners.push(takeTurn(priorities, validators));
      return winner;
    },
  };
}

/** Everyone gains their weight, and the highest (the first, in a tie) pays the total. */
function takeTurn(priorities: bigint[], validators: ValidatorSet): number {
  let winner = 0;
  let highest: bigint | null = null;
  for (const [index, before] of priorities.entries()) {
    const priority = before + BigInt(validators.weightOf(index));
    priorities[index] = priority;
    if (highest === null || priority > highest) [winner, highest] = [index, priority];
  }
  priorities[winner] = (highest ?? 0n) - BigInt(validators.totalWeight);
  return winner;
}

/** No priorities, as at the start of an epoch, stand for zeros. */
function decodePriorities(metadata: Uint8Array, size: number): bigint[] {
  const bytes = metadata.length === size * PRIORITY_BYTES ? asBuffer(metadata) : null;
  return Array.from({ length: size }, (_, index) => bytes?.readBigInt64BE(index * PRIORITY_BYTES) ?? 0n);
}

/** They sum to zero and each stays above −W, so 1,024 validators of total weight 2^48 fit in 64 bits. */
function encodePriorities(priorities: readonly bigint[]): Uint8Array {
  const bytes = Buffer.alloc(priorities.length * PRIORITY_BYTES);
  priorities.forEach((priority, index) => bytes.writeBigInt64BE(priority, index * PRIORITY_BYTES));
  return bytes;
}
