import { MAX_VALIDATORS } from '@consensus-engines/core';
import { z } from 'zod';

export interface HotStuffOptions {
  readonly rotation: 'round-robin' | 'fixed' | 'carousel' | 'reputation';
  readonly fixedLeader: number;
  readonly relay: boolean;
  readonly maxTimeoutFactor: number;
}

export interface KauriOptions extends HotStuffOptions {
  readonly fanOut: number;
  readonly hopMs: number;
}

const commonShape = {
  rotation: z
    .enum(['round-robin', 'fixed', 'carousel', 'reputation'])
    .default('round-robin')
    .describe('How leaders are chosen. Carousel and reputation pass over validators that stopped voting.'),
  fixedLeader: z
    .int()
    .min(0)
    .max(MAX_VALIDATORS - 1)
    .default(0)
    .describe('The leader under fixed rotation, modulo the number of validators. The chain stops with it.'),
  relay: z
    .boolean()
    .default(true)
    .describe(
      'Each leader also collects the votes for its own block and broadcasts the QC. Off is the textbook.',
    ),
  maxTimeoutFactor: z
    .number()
    .min(1)
    .max(100_000)
    .default(256)
    .describe(
      'The longest view, in base timeouts. It must outlast four message delays, a build and a check.',
    ),
};

export const optionsSchema: z.ZodType<HotStuffOptions> = z.strictObject(commonShape);

export const kauriOptionsSchema: z.ZodType<KauriOptions> = z.strictObject({
  ...commonShape,
  fanOut: z
    .int()
    .min(0)
    .max(MAX_VALIDATORS)
    .default(0)
    .describe('Children of each node in the tree. 0 takes the fewest that reach everyone in two hops.'),
  hopMs: z
    .int()
    .min(0)
    .max(3_600_000)
    .default(0)
    .describe('What an inner node allows for each hop below it. 0 takes an eighth of the base timeout.'),
});
