import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Clock } from '../src/clock.js';
import { Disk } from '../src/disk.js';
import { Finality } from '../src/finality.js';
import { Histogram } from '../src/histogram.js';
import { Random } from '../src/random.js';
import { Uplink } from '../src/uplink.js';

function runAll(clock) {
  while (clock.step(Infinity));
}

test('the clock runs events by time, then in the order given, and skips cancelled ones', () => {
  const events = fc.array(fc.record({ atMs: fc.nat(20), isCancelled: fc.boolean() }), { size: 'medium' });
  const property = fc.property(events, (planned) => {
    const clock = new Clock();
    const ran = [];
    for (const plan of planned) {
      const event = clock.at(plan.atMs, () => ran.push(plan));
      if (plan.isCancelled) event.action = null;
    }
    runAll(clock);
    const expected = planned.filter((plan) => !plan.isCancelled).sort((a, b) => a.atMs - b.atMs);
    return ran.length === expected.length && ran.every((plan, at) => plan === expected[at]);
  });
  fc.assert(property, { seed: 1 });
});

test('consensus packets interrupt the others on an uplink, which loses no capacity', () => {
  const clock = new Clock();
  const uplink = new Uplink(clock, 8000);
  const left = [];
  const send = (name, traffic, length) =>
    uplink.send({ traffic, bytes: { length } }, () => left.push([name, clock.nowMs]));
  send('bulk', 'gossip', 100);
  send('more bulk', 'background', 50);
  clock.at(10, () => ['vote', 'next vote'].forEach((name) => send(name, 'consensus', 5)));
  runAll(clock);
  expect(left).toEqual([
    ['vote', 15],
    ['next vote', 20],
    ['bulk', 110],
    ['more bulk', 160],
  ]);
});

test('a crash keeps what was synced, and loses, tears or keeps the rest', () => {
  const outcomes = new Set();
  for (let seed = 0; seed < 50; seed++) {
    let syncMs = 0;
    const disk = new Disk('log', { syncMs: () => syncMs, setTimer() {} });
    disk.log.append([Buffer.from('old')]);
    syncMs = 1;
    disk.log.append([Buffer.from('n'), Buffer.from('ew')]);
    disk.crash(new Random(seed));
    outcomes.add(disk.log.read().toString());
  }
  expect([...outcomes].sort()).toEqual(['old', 'oldn', 'oldne', 'oldnew']);
});

test('a histogram keeps four digits, and has no figures while empty', () => {
  const histogram = new Histogram();
  expect(histogram.percentiles()).toBeUndefined();
  for (let ms = 1; ms <= 100; ms++) histogram.add(ms + 0.123);
  expect(histogram.percentiles()).toEqual({ p50: 51.12, p99: 100.1, mean: 50.623, max: 100.1 });
});

test('finality leaves out a last block that only the quickest nodes reached, unless it is the only one', () => {
  const read = (...blocks) => {
    const finality = new Finality(4);
    blocks.forEach((times, index) => {
      finality.proposed(`block ${index}`, 0);
      for (const ms of times) finality.finalized({ digest: `block ${index}`, height: index + 1 }, ms);
    });
    return finality.read().finalityMs;
  };
  expect(read([300, 300, 350, 350], [300, 300])).toMatchObject({ p50: 350, mean: 325 });
  expect(read([300, 300], [400, 400, 400, 500])).toMatchObject({ mean: 383.333, max: 500 });
  expect(read([300, 300])).toMatchObject({ p50: 300 });
});
