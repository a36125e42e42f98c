import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Block,
  blockSchema,
  decode,
  encode,
  fromHex,
  Header,
  headerSchema,
  linksToCertificate,
  MAX_EXTENSION_BYTES,
  MAX_METADATA_BYTES,
  MAX_PAYLOAD_TRANSACTIONS,
  merkleRoot,
  NO_BYTES,
  packTxIds,
  Payload,
  statement,
  toHex,
  unpackTxIds,
} from '../src/index.js';
import { blocks, check, committee, digestOf, range, transactions } from './fixtures.js';

const sha256 = (...parts: Uint8Array[]) => createHash('sha256').update(Buffer.concat(parts)).digest();

/** The tree as the README describes it. */
function modelRoot(list: Uint8Array[]): string {
  let level = list.map((transaction) => sha256(transaction));
  while (level.length > 32) {
    level = range(Math.ceil(level.length / 32)).map((group) =>
      sha256(...level.slice(32 * group, 32 * group + 32)),
    );
  }
  return toHex(sha256(fromHex(list.length.toString(16).padStart(8, '0')), ...level));
}

describe('a payload', () => {
  test('gives back its transactions, ids and root after parsing', () => {
    check(
      fc.property(transactions, (list) => {
        const payload = Payload.parse(Payload.of(list).bytes);
        expect([...payload].map(toHex)).toEqual(list.map(toHex));
        expect(payload.ids).toEqual(list.map((transaction) => sha256(transaction).toString('latin1')));
        expect(unpackTxIds(packTxIds(payload.ids))).toEqual(payload.ids);
        expect(payload.root).toBe(modelRoot(list));
      }),
      50,
    );
  });

  test.each([0, 1, 32, 33, 64, 1024, 1025])('of %i transactions has the documented root', (size) => {
    const list = range(size).map((index) => Buffer.from(`tx ${index}`));
    expect(Payload.of(list).root).toBe(modelRoot(list));
  });

  test('has another root than the list of its inner nodes', () => {
    const payload = Payload.of(range(64).map((index) => Buffer.of(index)));
    const ids = packTxIds(payload.ids);
    expect(merkleRoot(Buffer.concat([sha256(ids.subarray(0, 1024)), sha256(ids.subarray(1024))]))).not.toBe(
      payload.root,
    );
  });

  test('selects transactions with their ids', () => {
    const list = range(4).map((index) => Buffer.of(index));
    const payload = Payload.of(list);
    expect(payload.root).toBe(modelRoot(list));
    expect(payload.select([3, 1]).root).toBe(modelRoot([list[3], list[1]]));
    expect(() => payload.at(4)).toThrow(RangeError);
  });

  test('is refused when its lengths do not add up, or it holds too many transactions', () => {
    expect(() => Payload.parse(fromHex('00000001aa0000'))).toThrow('transaction 1 has no whole length');
    expect(() => Payload.parse(fromHex('ffffffffaa'))).toThrow('shorter than its length says');
    expect(Payload.parse(Buffer.alloc(4 * MAX_PAYLOAD_TRANSACTIONS)).count).toBe(MAX_PAYLOAD_TRANSACTIONS);
    expect(() => Payload.parse(Buffer.alloc(4 * MAX_PAYLOAD_TRANSACTIONS + 4))).toThrow('more than');
  });
});

describe('a block', () => {
  test('changes its digest with every field of its header', () => {
    const changed = (value: unknown) => {
      if (typeof value === 'number') return value + 2 ** 32;
      return typeof value === 'string'
        ? toHex(sha256(fromHex(value)))
        : Buffer.concat([value as Buffer, Buffer.of(0)]);
    };
    check(
      fc.property(blocks, ({ header }) => {
        const others = Object.entries(header).map(
          ([key, value]) => new Header({ ...header, [key]: changed(value) }),
        );
        expect(new Set([header, ...others].map(({ digest }) => digest)).size).toBe(10);
      }),
      30,
    );
  });

  test('cannot be assembled or decoded with another body', () => {
    check(
      fc.property(blocks, ({ header, payload }) => {
        const other = Payload.of([...payload, NO_BYTES]);
        expect(Block.assemble(header, payload)?.digest).toBe(header.digest);
        expect(Block.assemble(header, other)).toBeNull();
        expect(Block.assemble(new Header({ ...header, txCount: other.count }), other)).toBeNull();
        expect(() => decode(encode({ header, body: other.bytes }), blockSchema, 1e6)).toThrow(
          'does not match',
        );
      }),
      20,
    );
  });
});

const header = new Header({
  epoch: 1,
  height: 2,
  parent: digestOf(0xaa),
  timeMs: 2 ** 40 + 3,
  builder: 4,
  txRoot: digestOf(0xbb),
  txCount: 5,
  metadata: fromHex('c1c2'),
  extension: fromHex('d1'),
});

test.each([
  ['metadata', MAX_METADATA_BYTES],
  ['extension', MAX_EXTENSION_BYTES],
])("a header's %s has a limit", (field, limit) => {
  const accepts = (size: number) =>
    headerSchema.safeParse({ ...header, [field]: Buffer.alloc(size) }).success;
  expect([accepts(limit), accepts(limit + 1)]).toEqual([true, false]);
});

test('a proof links only through children of the same epoch', () => {
  const links = (change: object, named?: string) => {
    const child = new Header({ ...header, height: 3, parent: header.digest, ...change });
    const certificate = committee([1]).certify([0], statement('commit', 3, 0, named ?? child.digest));
    return linksToCertificate(header, { headers: [child], certificate });
  };
  expect(links({})).toBe(true);
  for (const change of [{ height: 4 }, { parent: digestOf(1) }, { epoch: 2 }])
    expect(links(change)).toBe(false);
  expect(links({}, header.digest)).toBe(false);
});

// Stored chains and signatures depend on these bytes. A change needs a new version.
describe('fixed layouts', () => {
  test('the hashed header', () => {
    const numbers = [
      '0000000000000001',
      '0000000000000002',
      '0000010000000003',
      '0000000000000004',
      '0000000000000005',
    ];
    const layout = ['01', ...numbers, 'aa'.repeat(32), 'bb'.repeat(32), '00000002c1c2', '00000001d1'];
    expect(header.digest).toBe(toHex(sha256(fromHex(layout.join('')))));
  });

  test('the signed statement', () => {
    const { epoch } = committee([1]);
    const echo = { publicKey: NO_BYTES, sign: (message: Uint8Array) => message };
    const signed = (digest: string | null, detail: number[]) =>
      toHex(epoch.signUnguarded(statement('vote', 2, 2 ** 32 + 3, digest, detail), 0, echo).signature);
    const domain = toHex(sha256(Buffer.from('["consensus-engines/statement/1","test",1,"test"]')));
    const start = [domain, '04766f7465', '0000000000000002', '0000000100000003'].join('');
    expect(signed(null, [])).toBe(`${start}00`);
    expect(signed(digestOf(0xaa), [-1, 7])).toBe(
      `${start}01${'aa'.repeat(32)}ffffffffffffffff0000000000000007`,
    );
  });

  test('the binary certificate', () => {
    const certificate = {
      ...statement('vote', 2, 3, digestOf(0xaa)),
      signers: Buffer.of(7),
      signature: fromHex('e1e2'),
    };
    expect(toHex(encode(certificate))).toBe(`97a4766f74650203c420${'aa'.repeat(32)}90c40107c402e1e2`);
  });
});
