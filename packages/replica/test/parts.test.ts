import { Block, blockSchema, decode, NO_BYTES, Payload } from '@consensus-engines/core';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { fileHeader, frame, readRecords } from '../src/log-frames.js';
import { encodeWithBlock } from '../src/parts.js';

test.each([1, 16_379, 16_380, 70_000])(
  'a block with a transaction of %i bytes reads back from the log',
  (size) => {
    const fields = { epoch: 0, height: 1, parent: '0'.repeat(64), timeMs: 0, builder: 0 };
    const block = Block.create(
      { ...fields, metadata: NO_BYTES, extension: NO_BYTES },
      Payload.of([Buffer.alloc(size, 7)]),
    );
    const parts = frame([encodeWithBlock({ note: 'kept' }, block)], fileHeader().length);
    const [record] = readRecords(Buffer.concat([fileHeader(), ...parts]), 'log');
    const read = decode(record, z.object({ note: z.string(), block: blockSchema }), Infinity);
    expect([read.note, read.block.digest]).toEqual(['kept', block.digest]);
    expect(parts.includes(block.body)).toBe(size >= 16_380);
  },
);
