import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import {
  type Block,
  blockSchema,
  certificateSchema,
  ConsensusError,
  decode,
  encode,
  fromJson,
  Payload,
  toHex,
  toJson,
  voteSchema,
} from '../src/index.js';
import { blocks, certificates, SEED, votes } from './fixtures.js';

const ITERATIONS = Math.ceil(1500 * Number(process.env.FUZZ_SCALE ?? 1));
const LIMIT = 1 << 20;
/** Type bytes that open a container, a long value or an extension. */
const TELLING_BYTES = [
  0x00, 0x7f, 0x80, 0x8f, 0x97, 0xc0, 0xc1, 0xc6, 0xc7, 0xcb, 0xcf, 0xd3, 0xd4, 0xdb, 0xdd, 0xdf, 0xff,
];

const messageSchema = z.object({
  block: blockSchema,
  vote: voteSchema(),
  justify: certificateSchema().nullable(),
});
const messages = fc.record({ block: blocks, vote: votes, justify: fc.option(certificates) });

function randomBelow(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * bound);
}

function mutate(input: Buffer, other: Buffer, below: (bound: number) => number): Buffer {
  const at = below(input.length);
  const [head, tail] = [input.subarray(0, at), input.subarray(at + 1)];
  const from = below(other.length);
  const replacements = [
    Buffer.of(input[at] ^ (1 << below(8))),
    Buffer.of(TELLING_BYTES[below(TELLING_BYTES.length)]),
    Buffer.of(below(256), input[at]),
    Buffer.alloc(0),
    other.subarray(from, from + below(40)),
  ];
  return Buffer.concat([head, replacements[below(replacements.length)], tail]);
}

const forms = {
  binary: {
    write: (value) => Buffer.from(encode(value)),
    read: (input, schema) => decode(input, schema, LIMIT),
  },
  JSON: {
    write: (value) => Buffer.from(toJson(value)),
    read: (input, schema) => fromJson(input.toString(), schema, LIMIT),
  },
};

test.each([
  ['binary', 'blocks', blocks, blockSchema],
  ['binary', 'messages', messages, messageSchema],
  ['JSON', 'messages', messages, messageSchema],
] as const)(
  'fuzz: damaged %s %s are refused as MALFORMED, or decode to something sound',
  (form, _name, values, schema) => {
    const { write, read } = forms[form];
    const corpus = fc.sample<unknown>(values, { seed: SEED, numRuns: 30 }).map(write);
    const below = randomBelow(SEED);
    let accepted = 0;
    for (let iteration = 0; iteration < ITERATIONS; iteration++) {
      let input = corpus[below(corpus.length)];
      for (let edits = 1 + below(3); edits > 0; edits--)
        input = mutate(input, corpus[below(corpus.length)], below);
      let value;
      try {
        value = read(input, schema);
      } catch (error) {
        if (error instanceof ConsensusError && error.code === 'MALFORMED') continue;
        throw new Error(`Input ${toHex(input)} threw another error`, { cause: error });
      }
      accepted += 1;
      const block: Block = value.block ?? value;
      expect(Payload.parse(block.body).root, toHex(input)).toBe(block.header.txRoot);
      expect(toHex(write(read(write(value), schema))), toHex(input)).toBe(toHex(write(value)));
    }
    // Both outcomes must occur, or the mutations test too little.
    expect(accepted).toBeGreaterThan(0);
    expect(accepted).toBeLessThan(ITERATIONS);
  },
  Math.max(60_000, ITERATIONS * 10),
);
