import { Payload } from '@consensus-engines/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesQuery, parseQuery } from '../src/rpc/query.js';
import { bytes, FUZZ_SCALE, get, makeCluster, post } from './cluster.js';

const runs = (count: number) => ({ seed: FUZZ_SCALE, numRuns: count * FUZZ_SCALE });
const timeout = 60_000 * FUZZ_SCALE;

/** An error of ours names its cause. One of these words would show that a mistake leaked out instead. */
const LEAKED = /undefined|Cannot |is not a function|Invalid time|Invariant|out of range/;

test('fuzz: any parameters get a result or a deliberate error', { timeout }, async () => {
  const node = await (await makeCluster()).start();
  await node.commit(bytes('a=1'));
  const methods = fc.constantFrom<string>(...(await get(node, '/')).methods);
  const names = fc.constantFrom(
    'tx',
    'hash',
    'height',
    'data',
    'path',
    'prove',
    'page',
    'per_page',
    'minHeight',
    'maxHeight',
    '__proto__',
  );
  const likely = fc.constantFrom(
    '1',
    '-1',
    '0',
    '""',
    '"',
    '0x',
    '0xZ',
    '%',
    '%ff',
    'true',
    '9'.repeat(16),
    'A'.repeat(64),
    'Yj0y',
    '/2NlAQ==',
    '"b=2"',
  );
  const values = fc.oneof(likely, fc.jsonValue({ maxDepth: 1 }), fc.base64String());
  const request = fc.record({
    id: fc.constant(1),
    method: methods,
    params: fc.oneof(fc.dictionary(names, values), fc.array(values, { maxLength: 3 })),
  });
  const check = (answer) => {
    if ('result' in answer) return;
    expect([-32600, -32602, -32603]).toContain(answer.error.code);
    expect(answer.error.data.replace(/received undefined/, '')).not.toMatch(LEAKED);
  };
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.oneof(request, request, fc.integer()), { minLength: 1 }),
      methods,
      fc.array(fc.tuple(names, likely), { maxLength: 3 }),
      async (batch, method, pairs) => {
        const { body } = await post(node, JSON.stringify(batch));
        expect(body).toHaveLength(batch.length);
        body.forEach(check);
        check(await get(node, `/${method}?${pairs.map((pair) => pair.join('=')).join('&')}`));
      },
    ),
    runs(100),
  );
  expect((await node.commit(bytes('still=running'))).result.code).toBe(0);
});

test('fuzz: a /txs body is accounted for in full, or refused whole', { timeout }, async () => {
  const node = await (await makeCluster()).start();
  const transaction = fc.oneof(
    fc.uint8Array(),
    fc.uint8Array().map((rest) => Buffer.of(0xff, 0x63, 0x65, 1 + (rest.length % 3), ...rest)),
    fc.string().map((value) => bytes(`k=${value}`)),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(transaction), fc.uint8Array({ maxLength: 3 }), async (transactions, tail) => {
      const { status, body } = await post(
        node,
        Buffer.concat([Payload.of(transactions).bytes, tail]),
        '/txs',
      );
      expect(status).toBe(tail.length === 0 ? 200 : 400);
      if (status === 200) expect(body.accepted + body.rejected.length).toBe(transactions.length);
    }),
    runs(100),
  );
  expect((await node.commit(bytes('still=running'))).result.code).toBe(0);
});

test('fuzz: a query is read back as written, or refused as invalid', { timeout }, () => {
  const value = fc.string().filter((text) => !text.includes("'"));
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom('app.key', 'a.b', 'constructor'), value)), (pairs) => {
      const query = parseQuery(
        ["tm.event='Tx'", ...pairs.map(([name, text]) => `${name} = '${text}'`)].join(' AND '),
      );
      expect(query.equalities.slice(1)).toEqual(pairs);
      expect(matchesQuery(query, { 'tm.event': ['Tx'] })).toBe(pairs.length === 0);
    }),
    runs(300),
  );
  const piece = fc.oneof(
    fc.constantFrom("tm.event='Tx'", ' AND ', ' OR ', "'", '=', '>', 'tx.height', '5', ' '),
    fc.string({ maxLength: 2 }),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      let event;
      try {
        ({ event } = parseQuery(pieces.join('')));
      } catch (error) {
        return void expect(error).toMatchObject({ code: -32602 });
      }
      expect(event).toBe('Tx');
    }),
    runs(1000),
  );
});
