import { txIdOf } from '@consensus-engines/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TxIdMap } from '../src/tx-id-map.js';
import { TxIdSet } from '../src/tx-id-set.js';

// A third of the ids share their tag, first slot and step, so only the whole id tells them apart.
const ids = Array.from({ length: 90 }, (_, index) => {
  const id = txIdOf(Buffer.from(String(index)));
  return index % 3 === 0 ? '\0'.repeat(7) + id.slice(7) : id;
});
const steps = fc.array(fc.tuple(fc.nat(9), fc.constantFrom(...ids)), { maxLength: 400, size: 'max' });

test('the map of ids behaves like a Map', () => {
  const property = fc.property(steps, (list) => {
    const [map, model] = [new TxIdMap(), new Map()];
    for (const [action, id] of list) {
      if (action < 4) {
        expect(map.take(id)).toBe(model.get(id));
        model.delete(id);
      } else if (!map.has(id)) {
        model.set(id, { id });
        map.add(model.get(id));
      }
    }
    expect(map.size).toBe(model.size);
    expect(ids.map((id) => map.get(id))).toEqual(ids.map((id) => model.get(id)));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('the set of ids behaves like a Set, through clearing and packing', () => {
  const property = fc.property(steps, (list) => {
    let set = new TxIdSet();
    const model = new Set();
    for (const [action, id] of list) {
      if (action === 0) set = new TxIdSet(set.packed);
      if (action === 1 && id < '\x20') for (const each of [set, model]) each.clear();
      expect(set.add(id)).toBe(!model.has(id));
      model.add(id);
    }
    expect(Buffer.from(set.packed).toString('latin1')).toBe([...model].join(''));
    expect(ids.filter((id) => set.has(id))).toEqual(ids.filter((id) => model.has(id)));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
