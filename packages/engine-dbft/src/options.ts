import { z } from 'zod';

const ONE_HOUR_MS = 3_600_000;

export const optionsSchema = z.strictObject({
  blockIntervalMs: z
    .int()
    .min(0)
    .max(ONE_HOUR_MS)
    .default(0)
    .describe(
      'The time from seeing one proposal to making the next, empty or not. ' +
        'With 0, a primary proposes as soon as it has transactions.',
    ),
});

export type DbftOptions = z.output<typeof optionsSchema>;
