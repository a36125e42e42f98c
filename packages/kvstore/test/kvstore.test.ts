import { Payload } from '@consensus-engines/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createKvStore } from '../src/index.js';

const payload = (...texts) => Payload.of(texts.map((text) => Buffer.from(text)));
const execute = (app, ...texts) => app.finalizeBlock({ transactions: payload(...texts) });
const read = (app, key) => app.query({ path: '', data: Buffer.from(key) }).value?.toString() ?? null;

test('splits a transaction at its first equals sign, and keeps the last value', () => {
  const app = createKvStore();
  expect(execute(app, 'a=1', 'ключ=x=y', 'a=2').results).toEqual([]);
  expect([read(app, 'a'), read(app, 'ключ')]).toEqual(['2', 'x=y']);
  expect(app.query({ path: '', data: Buffer.from('b') })).toEqual({
    code: 0,
    log: 'does not exist',
    value: null,
  });
  expect(app.eventsOf(Buffer.from('ключ=x'))).toEqual([
    { type: 'app', attributes: [{ key: 'key', value: 'ключ' }] },
  ]);
});

test.each(['', 'abcd', '=b', 'a=', '=', 'a:b'])('refuses %j, in the pool and in a block', (text) => {
  const app = createKvStore();
  expect(app.checkTx(Buffer.from(text)).code).toBe(2);
  expect(execute(app, text, 'k=v').results.map((result) => result.code)).toEqual([2]);
  expect(read(app, 'k')).toBe('v');
});

test('the hash changes with every write, and with nothing else', () => {
  const [app, other] = [createKvStore(), createKvStore()];
  const { appHash } = execute(app, 'a=1');
  expect(execute(other, 'a=2').appHash).not.toEqual(appHash);
  expect(execute(app).appHash).toEqual(appHash);
  expect(execute(app, 'junk').appHash).toEqual(appHash);
  expect(execute(app, 'b=1').appHash).not.toEqual(execute(other, 'b=1').appHash);
});

test('a full store refuses growth, and its hash shows the refusal', () => {
  const app = createKvStore({ maxKeys: 2, maxBytes: 6 });
  const writes = ['a=1', 'b=2', 'c=3', 'a=1234', 'a=123'];
  const { results, appHash } = execute(app, ...writes);
  expect(Array.from(results, (result) => result?.code ?? 0)).toEqual([0, 0, 3, 3]);
  expect([read(app, 'a'), read(app, 'c')]).toEqual(['123', null]);
  expect(appHash).not.toEqual(execute(createKvStore(), ...writes).appHash);
});

test('keeps no view of a block', () => {
  const app = createKvStore();
  const transactions = payload('a=1');
  app.finalizeBlock({ transactions });
  transactions.bytes.fill(0);
  expect(read(app, 'a')).toBe('1');
});

test('a restored store goes on exactly like the original', () => {
  const [app, copy] = [createKvStore(), createKvStore()];
  execute(app, 'b=1', 'a=2', 'b=ÿ');
  execute(copy, 'stale=1');
  copy.restore(app.snapshot(), 1);
  expect(execute(copy, 'c=3', 'a=4')).toEqual(execute(app, 'c=3', 'a=4'));
  expect(copy.snapshot()).toEqual(app.snapshot());
  expect(read(copy, 'stale')).toBeNull();
});

test('refuses a damaged or newer snapshot, and keeps its state', () => {
  const app = createKvStore();
  execute(app, 'a=1');
  const snapshot = app.snapshot();
  for (const length of [0, 10, 35, snapshot.length - 1]) {
    expect(() => app.restore(snapshot.subarray(0, length), 1)).toThrow(/damaged/);
  }
  expect(() => app.restore(Uint8Array.of(2), 1)).toThrow(/Upgrade/);
  expect(read(app, 'a')).toBe('1');
});

test('behaves like a map, through values that change length and through a restore', () => {
  const writes = fc.array(fc.tuple(fc.nat(40), fc.integer({ min: 1, max: 4 })), {
    minLength: 1,
    size: 'large',
  });
  const property = fc.property(writes, writes, (before, after) => {
    const [app, copy, model] = [createKvStore(), createKvStore(), new Map()];
    const toTexts = (list) =>
      list.map(([key, length], at) => {
        model.set(`k${key}`, `${at}`.padEnd(length * 70, '.'));
        return `k${key}=${model.get(`k${key}`)}`;
      });
    execute(app, ...toTexts(before));
    copy.restore(app.snapshot(), 1);
    const later = toTexts(after);
    for (const each of [app, copy]) execute(each, ...later);
    expect([...model.keys()].map((key) => read(app, key))).toEqual([...model.values()]);
    expect(Buffer.compare(copy.snapshot(), app.snapshot())).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
