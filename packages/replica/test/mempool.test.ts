import { Payload, txIdOf } from '@consensus-engines/core';
import { expect, test } from 'vitest';
import { DuplicateWindow } from '../src/duplicate-window.js';
import { Mempool } from '../src/mempool.js';

const ALL = { count: Infinity, bytes: Infinity };
const texts = (payload) => [...payload].map((transaction) => Buffer.from(transaction).toString());

function poolOf(lanes) {
  const pool = new Mempool();
  for (const [origin, transactions] of Object.entries(lanes)) {
    for (const text of transactions) pool.add(origin, txIdOf(Buffer.from(text)), Buffer.from(text));
  }
  return pool;
}

test('a build takes from each origin in turn, in the order of arrival', () => {
  const pool = poolOf({ a: ['a1', 'a2', 'a3'], b: ['b1'] });
  expect(texts(pool.draw([], { ...ALL, count: 3 }))).toEqual(['a1', 'b1', 'a2']);
});

test("a build leaves out its ancestors' transactions, and a rival fork gets them", () => {
  const pool = poolOf({ a: ['a1', 'a2'] });
  expect(texts(pool.draw([Payload.of([Buffer.from('a1')])], ALL))).toEqual(['a2']);
  expect(texts(pool.draw([], ALL))).toEqual(['a1', 'a2']);
});

test('a transaction that fills a block is not starved by small ones', () => {
  const large = 'x'.repeat(96);
  const pool = poolOf({ a: ['a1', 'a2'], b: [large] });
  const limit = { count: Infinity, bytes: 100 };
  expect(texts(pool.draw([], limit))).toEqual(['a1', 'a2']);
  expect(texts(pool.draw([], limit))).toEqual([large]);
});

test('the duplicate window holds at least its size, and says how far back it reaches', () => {
  const ids = [1, 2, 3, 4].map((byte) => txIdOf(Uint8Array.of(byte)));
  const window = new DuplicateWindow(2);
  for (const [index, id] of ids.entries()) {
    expect([window.add(id), window.add(id)]).toEqual([true, false]);
    window.endBlock(index + 1);
  }
  const copy = new DuplicateWindow(2);
  copy.restore(window.save().bounds, window.save().ids);
  for (const each of [window, copy]) {
    expect(ids.map((id) => each.has(id))).toEqual([false, false, true, true]);
    expect([each.coversAfter(1), each.coversAfter(2)]).toEqual([false, true]);
  }
});
