import { z } from 'zod';

export const optionsSchema = z.strictObject({
  leaders: z
    .enum(['weighted', 'round-robin'])
    .default('weighted')
    .describe('Whether validators lead in proportion to their weight, or equally often'),
  timeoutGrowth: z
    .number()
    .min(1.1)
    .max(10)
    .default(1.5)
    .describe('What each timeout multiplies the round timer by, until a block is final'),
  roundWindow: z
    .int()
    .min(1)
    .max(100)
    .default(10)
    .describe('How many rounds ahead votes and proposals are buffered'),
  relayCertificates: z
    .boolean()
    .default(true)
    .describe('Pass each certificate on. Off halves the messages, and a lost vote can then cost a timeout'),
});

export type SimplexOptions = z.infer<typeof optionsSchema>;
