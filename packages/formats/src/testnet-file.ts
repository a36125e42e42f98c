import { z } from 'zod';
import { readDocument } from './document.js';

export const TESTNET_VERSION = 1;

const testnetNodeSchema = z.object({
  id: z.int().min(0),
  /** Relative to the folder of `testnet.json`. */
  home: z.string().min(1),
  rpc: z.url({ protocol: /^https?$/ }),
  /** `KEY@HOST:PORT`, as `init --join` takes it. */
  peer: z.string().optional(),
  observer: z.boolean().optional(),
  pid: z.int().min(1).optional(),
});

export const testnetFileSchema = z.object({
  version: z.literal(TESTNET_VERSION),
  engine: z.string().min(1),
  chainId: z.string().optional(),
  scheme: z.string().optional(),
  nodes: z
    .array(testnetNodeSchema)
    .min(1)
    .refine(
      (nodes) => new Set(nodes.map(({ id }) => id)).size === nodes.length,
      'Two nodes have the same id.',
    ),
});

export type TestnetFile = z.output<typeof testnetFileSchema>;
export type TestnetNode = z.output<typeof testnetNodeSchema>;

export function readTestnetFile(path: string): TestnetFile {
  return readDocument(path, testnetFileSchema, { version: TESTNET_VERSION });
}
