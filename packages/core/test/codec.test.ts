import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  blockSchema,
  certificateSchema,
  decode,
  encode,
  evidenceSchema,
  fromHex,
  fromJson,
  toJson,
  voteSchema,
} from '../src/index.js';
import { finalityProofSchema } from '../src/internal.js';
import { blocks, certificates, check, SEED, votes } from './fixtures.js';

const LIMIT = 1 << 24;
const proofs = fc.record({
  headers: fc.array(
    blocks.map(({ header }) => header),
    { maxLength: 2 },
  ),
  certificate: certificates,
});
const evidence = fc.record({
  kind: fc.constant('equivocation'),
  offender: fc.nat(),
  votes: fc.array(votes, { maxLength: 2 }),
  certificates: fc.array(certificates, { maxLength: 2 }),
  headers: fc.constant([]),
});

describe.each<[string, fc.Arbitrary<unknown>, z.ZodType]>([
  ['a block', blocks, blockSchema],
  ['a vote', votes, voteSchema()],
  ['a certificate', certificates, certificateSchema()],
  ['a finality proof', proofs, finalityProofSchema],
  ['evidence', evidence, evidenceSchema],
])('%s', (_name, values, schema) => {
  test('survives the binary and the JSON form, and encoding leaves it as it was', () => {
    check(
      fc.property(values, (value) => {
        const json = toJson(value);
        expect(decode(encode(value), schema, LIMIT)).toEqual(value);
        expect(toJson(value)).toBe(json);
        expect(fromJson(json, schema, LIMIT)).toEqual(value);
      }),
      30,
    );
  });

  test('is refused one byte over the limit, cut short anywhere, or with a byte added', () => {
    const [value] = fc.sample(values, { seed: SEED, numRuns: 1 });
    const bytes = encode(value);
    expect(decode(bytes, schema, bytes.length)).toEqual(value);
    expect(() => decode(bytes, schema, bytes.length - 1)).toThrow('exceed the limit');
    expect(() => fromJson(toJson(value), schema, toJson(value).length - 1)).toThrow('more than');
    expect(() => decode(Buffer.concat([bytes, Buffer.of(0)]), schema, LIMIT)).toThrow('bytes follow');
    for (let length = 0; length < bytes.length; length++) {
      expect(() => decode(bytes.subarray(0, length), schema, LIMIT)).toThrow('ends early');
    }
  });
});

describe('the binary form', () => {
  const read = (hex: string) => decode(fromHex(hex), z.unknown(), LIMIT);

  test.each([
    ['a timestamp', 'd6ff00000000'],
    ["msgpackr's record definition", 'd4724091a16101'],
    ["msgpackr's undefined", 'd40000'],
    ['an extension inside a map', '81a161c70001'],
    ['the unused type byte', 'c1'],
  ])('refuses %s', (_name, hex) => expect(() => read(hex)).toThrow('extensions are not allowed'));

  test('allows 32 levels of nesting and no more', () => {
    expect(JSON.stringify(read('91'.repeat(32) + '07'))).toBe('['.repeat(32) + '7' + ']'.repeat(32));
    expect(() => read('91'.repeat(33) + '07')).toThrow('nested deeper');
  });

  test('refuses a huge count or length before allocating for it', () => {
    expect(() => read('ddffffffff')).toThrow('values');
    expect(() => read('dfffffffff')).toThrow('values');
    expect(() => read('c6ffffffff')).toThrow('ends early');
  });

  test('lets no key replace a prototype', () => {
    const value = read(`81a9${Buffer.from('__proto__').toString('hex')}81a161c3`);
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
  });

  test('names the first bad field', () => {
    const [vote] = fc.sample(votes, { seed: SEED, numRuns: 1 });
    expect(() => decode(encode({ ...vote, round: -1 }), voteSchema(), LIMIT)).toThrow('round:');
    expect(() => decode(encode(vote), voteSchema('commit'), LIMIT)).toThrow('kind:');
  });

  test('encodes a certificate alike whatever the order of its fields', () => {
    check(
      fc.property(certificates, (certificate) => {
        expect(encode(Object.fromEntries(Object.entries(certificate).reverse()))).toEqual(
          encode(certificate),
        );
      }),
      10,
    );
  });

  test('keeps the fields of what only resembles a certificate', () => {
    const [certificate] = fc.sample(certificates, { seed: SEED, numRuns: 1 });
    for (const value of [
      { ...certificate, hops: 2 },
      { ...certificate, digest: 'not hex' },
    ]) {
      expect(decode(encode(value), z.unknown(), LIMIT)).toEqual(value);
    }
  });

  test('refuses a compact certificate whose digest is short', () => {
    const fields = ['vote', 1, 1, Buffer.alloc(31), [], Buffer.of(1), Buffer.alloc(64)];
    expect(() => decode(encode(fields), certificateSchema(), LIMIT)).toThrow('digest:');
  });
});

test.each(['', '{', 'null', '['.repeat(20_000) + ']'.repeat(20_000)])(
  'bad JSON is MALFORMED (%#)',
  (text) => {
    expect(() => fromJson(text, blockSchema, LIMIT)).toThrow(expect.objectContaining({ code: 'MALFORMED' }));
  },
);
