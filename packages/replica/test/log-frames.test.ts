import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fileHeader, frame, readRecords } from '../src/log-frames.js';

const FUZZ_SCALE = Number(process.env.FUZZ_SCALE ?? 1);
const runs = { seed: FUZZ_SCALE, numRuns: 200 * FUZZ_SCALE };
const writes = fc.array(
  fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { minLength: 1, maxLength: 3 }),
  { minLength: 3, maxLength: 5 },
);

function logOf(groups) {
  const parts = [fileHeader()];
  for (const records of groups) {
    const pieces = records.map((record) => [record.subarray(0, 2), record.subarray(2)]);
    parts.push(Buffer.concat(frame(pieces, Buffer.concat(parts).length)));
  }
  const file = Buffer.concat(parts);
  return { file, lastStart: file.length - parts.at(-1).length };
}

const read = (file) => readRecords(file, 'votes.log').map((record) => new Uint8Array(record));

test('fuzz: a write that is cut short anywhere is dropped whole', () => {
  fc.assert(
    fc.property(writes, fc.nat(), (groups, cut) => {
      const { file, lastStart } = logOf(groups);
      expect(read(file)).toEqual(groups.flat());
      expect(read(file.subarray(0, lastStart + (cut % (file.length - lastStart))))).toEqual(
        groups.slice(0, -1).flat(),
      );
    }),
    runs,
  );
});

test('fuzz: a changed byte costs the last write, or stops the node if it is any earlier', () => {
  fc.assert(
    fc.property(writes, fc.nat(), fc.integer({ min: 1, max: 255 }), (groups, place, flip) => {
      const { file, lastStart } = logOf(groups);
      const at = place % file.length;
      file[at] ^= flip;
      if (at >= lastStart) expect(read(file)).toEqual(groups.slice(0, -1).flat());
      else expect(() => read(file)).toThrow(/votes\.log (is damaged|has format version)/);
    }),
    runs,
  );
});
