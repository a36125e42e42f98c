import { z } from 'zod';

export interface TendermintOptions {
  readonly proposers: 'weighted' | 'round-robin';
  readonly blockTimeMs: number;
  readonly voteTimeoutRatio: number;
  readonly timeoutGrowth: number;
}

const DAY_MS = 86_400_000;

export const optionsSchema: z.ZodType<TendermintOptions> = z.strictObject({
  proposers: z
    .enum(['weighted', 'round-robin'])
    .default('weighted')
    .describe('Who proposes: by weighted priority, or (height + round) mod n whatever the weights.'),
  blockTimeMs: z
    .int()
    .min(0)
    .max(DAY_MS)
    .default(0)
    .describe("Starts each height this long after its parent's time. 0 starts it at once."),
  voteTimeoutRatio: z
    .number()
    .min(0.01)
    .max(0.9)
    .default(0.25)
    .describe('The prevote and precommit timers, as a share of the propose timer.'),
  timeoutGrowth: z
    .number()
    .min(0.1)
    .max(100)
    .default(1)
    .describe('What each failed round adds to every timer, as a multiple of its length in round 0.'),
});

export function proposeTimeoutMs(baseTimeoutMs: number, options: TendermintOptions, round: number): number {
  return Math.ceil(baseTimeoutMs * (1 + round * options.timeoutGrowth));
}

/** Grows more slowly than the propose timer, which must come to outlast a peer's precommit timer. */
export function voteTimeoutMs(baseTimeoutMs: number, options: TendermintOptions, round: number): number {
  return Math.ceil(proposeTimeoutMs(baseTimeoutMs, options, round) * options.voteTimeoutRatio);
}

/** How long until the height is due. The bound keeps a wrong clock from holding this node back. */
export function untilDueMs(parentTimeMs: number, blockTimeMs: number, wallMs: number): number {
  return Math.min(blockTimeMs, Math.max(0, parentTimeMs + blockTimeMs - wallMs));
}

/** The latest beat of the cadence, so that delays never add up and missed beats are not made up in a burst. */
export function beatMs(parentTimeMs: number, blockTimeMs: number, wallMs: number): number {
  return parentTimeMs + blockTimeMs * Math.max(1, Math.floor((wallMs - parentTimeMs) / blockTimeMs));
}
