import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Scheduler } from '../src/index.js';

function harness(options = {}) {
  const scheduler = new Scheduler({ maxTasks: 3, ...options });
  const started = [];
  const finish = {};
  const add = (key, ...needs) =>
    scheduler.add({
      key,
      needs,
      run: (done) => {
        started.push(key);
        finish[key] = done;
      },
    });
  return { scheduler, started, finish, add };
}

test('a failure releases nobody, and its key can be tried again', () => {
  const { scheduler, started, finish, add } = harness();
  add('child', 'parent');
  add('parent');
  finish.parent(false);
  expect(scheduler.missing('child')).toEqual(['parent']);
  expect(add('parent')).toBe('added');
  finish.parent(true);
  expect(started).toEqual(['parent', 'parent', 'child']);
});

test('a key that the owner calls done is not remembered', () => {
  const known = new Set(['a']);
  const { scheduler, started, add } = harness({ isDone: (key) => known.has(key) });
  add('c', 'a', 'b');
  known.add('b');
  scheduler.resolve('b');
  expect(started).toEqual(['c']);
  expect(add('b')).toBe('duplicate');
  known.clear();
  expect(scheduler.has('b')).toBe(false);
});

test('closing forgets tasks and refuses more', () => {
  const { scheduler, started, finish, add } = harness();
  add('a');
  add('b', 'a');
  scheduler.close();
  finish.a(true);
  expect([started, scheduler.size, add('c')]).toEqual([['a'], 0, 'closed']);
});

test('a task that throws does not strand the others', () => {
  const { scheduler, started, add } = harness();
  scheduler.add({
    key: 'bad',
    needs: ['a'],
    run() {
      throw new Error('broken');
    },
  });
  add('good', 'a');
  expect(() => scheduler.resolve('a')).toThrow('broken');
  expect([started, scheduler.has('bad')]).toEqual([['good'], false]);
});

test('a long synchronous chain does not overflow the stack', () => {
  const scheduler = new Scheduler({ maxTasks: 30_000 });
  for (let key = 1; key <= 30_000; key++) scheduler.add({ key, needs: [key - 1], run: (done) => done(true) });
  expect(scheduler.size).toBe(30_000);
  scheduler.resolve(0);
  expect(scheduler.size).toBe(0);
});

test('under any interleaving a task starts once, exactly when its needs are met', () => {
  const key = fc.nat(7);
  const step = fc.record({
    kind: fc.constantFrom('add', 'add', 'add', 'finish', 'finish', 'resolve', 'prune'),
    key,
    needs: fc.array(key, { maxLength: 3 }),
    succeeded: fc.boolean(),
    // How many of the following steps happen inside this task's `run`.
    nested: fc.nat(2),
  });
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (script) => {
    const steps = [...script];
    const scheduler = new Scheduler({ maxTasks: 5 });
    const live = new Map();
    const satisfied = new Set();
    const callbacks = [];
    const satisfy = (key) => {
      live.delete(key);
      satisfied.add(key);
      for (const task of live.values()) task.missing.delete(key);
    };
    const actions = {
      add({ key, needs, nested }) {
        const task = { missing: new Set(needs.filter((need) => !satisfied.has(need))), started: false };
        const expected =
          live.has(key) || satisfied.has(key) ? 'duplicate' : live.size === 5 ? 'full' : 'added';
        if (expected === 'added') live.set(key, task);
        const run = (done) => {
          expect([live.get(key) === task, task.started, task.missing.size]).toEqual([true, false, 0]);
          task.started = true;
          callbacks.unshift({ key, task, done });
          for (let count = 0; count < nested; count++) next();
        };
        expect(scheduler.add({ key, needs, run })).toBe(expected);
      },
      // Callbacks stay in the list, so that late and repeated calls happen too.
      finish({ key: pick, succeeded }) {
        if (callbacks.length === 0) return;
        const { key, task, done } = callbacks[pick % callbacks.length];
        if (live.get(key) === task) {
          if (succeeded) satisfy(key);
          else live.delete(key);
        }
        done(succeeded);
      },
      resolve({ key }) {
        satisfy(key);
        scheduler.resolve(key);
      },
      prune({ needs }) {
        for (const key of needs) {
          live.delete(key);
          satisfied.delete(key);
        }
        scheduler.prune((key) => needs.includes(key));
      },
    };
    function next() {
      const step = steps.shift();
      if (step) actions[step.kind](step);
    }
    while (steps.length > 0) {
      next();
      expect(scheduler.size).toBe(live.size);
      for (const [key, task] of live) {
        expect(task.started).toBe(task.missing.size === 0);
        expect(scheduler.missing(key).join()).toBe([...task.missing].join());
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
