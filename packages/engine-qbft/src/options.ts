import { z } from 'zod';

export interface QbftOptions {
  readonly leaders: 'weighted' | 'round-robin';
  readonly maxDoublings: number;
}

export const optionsSchema: z.ZodType<QbftOptions> = z.strictObject({
  leaders: z
    .enum(['weighted', 'round-robin'])
    .default('weighted')
    .describe('Who leads: in proportion to weight, or (height + round) mod n whatever the weights.'),
  maxDoublings: z
    .int()
    .min(0)
    .max(20)
    .default(10)
    .describe(
      'How often the round timer doubles. At its longest it must outlast a build, a verdict and four message delays.',
    ),
});
