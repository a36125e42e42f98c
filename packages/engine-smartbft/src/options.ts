import { z } from 'zod';

const ONE_DAY_MS = 24 * 3_600_000;

function setting(fallback: number, description: string, max = ONE_DAY_MS): z.ZodDefault<z.ZodInt> {
  return z.int().min(0).max(max).default(fallback).describe(description);
}

export const optionsSchema = z.strictObject({
  decisionsPerLeader: setting(
    3,
    'Blocks that a leader makes before the next takes over. 0 turns rotation off.',
  ),
  blacklistBlocks: setting(
    300,
    'Blocks for which rotation skips a deposed leader. 0 turns the blacklist off.',
  ),
  batchCount: setting(0, "The most transactions in a block. 0 leaves only the chain's limit."),
  batchBytes: setting(0, "The most bytes in a block. 0 leaves only the chain's limit.", 2 ** 30),
  batchWaitMs: setting(0, 'How long a free leader waits for a batch to fill. With 0 it proposes at once.'),
  forwardMs: setting(
    0,
    'How long a request waits until it is sent to the leader. 0 means half the base timeout.',
  ),
  complainMs: setting(0, 'How much longer it waits until the node complains. 0 means half the base timeout.'),
  removeMs: setting(0, 'How much longer still until it is dropped and reported. 0 means never.'),
  heartbeatTimeoutMs: setting(
    0,
    'How long an idle leader may be silent. 0 means the idle interval plus the base timeout.',
  ),
});

export type SmartBftOptions = z.output<typeof optionsSchema>;
