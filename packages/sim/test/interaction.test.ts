import { statement } from '@consensus-engines/core';
import { simplex } from '@consensus-engines/engine-simplex';
import { tendermint } from '@consensus-engines/engine-tendermint';
import { Interaction, runScript } from '@consensus-engines/sim';
import { expect, test } from 'vitest';

test('a script shows what its commands cause', () => {
  const { actual, expected } = runScript(
    { engine: tendermint },
    `
    n1: proposal B1, height 1, round 0 [L19]
    n1: prevote B1, height 1, round 0 [L22]
    # The proposer crashes, and what it sent is lost.
    > stop n1
    > drop from n1
    > deliver proposal
    nothing is held that matches
    > expire propose on n0 n2 n3
    n0 n2 n3: prevote nil, height 1, round 0 [L57]
    > deliver prevote to n0
    n0: precommit nil, height 1, round 0 [L44]
    `,
  );
  expect(actual).toBe(expected);
});

test('a script that expects something else differs, and a misspelt command is named', () => {
  const { actual, expected } = runScript({ engine: simplex }, '> settle\nn0: decide B7, height 1');
  expect(actual).not.toBe(expected);
  expect(() => runScript({ engine: simplex }, '> delivr vote')).toThrow(/Did you mean "deliver"/);
});

test('timers fire only when told, however much time passes', () => {
  const run = new Interaction({ engine: simplex });
  run.wait(60_000);
  expect(run.held({ kind: 'empty-vote' })).toEqual([]);
  expect(run.expire('round', [0, 2])).toBe(2);
  expect(run.held({ kind: 'empty-vote' }).map(({ from }) => from)).toEqual([0, 0, 0, 2, 2, 2]);
});

test('a scripted attack that forks is reported by a checker', () => {
  const run = new Interaction({ engine: simplex, twins: [0, 1], leaders: [0] });
  run.settle({ among: [0, 1, 2] });
  expect(run.violations).toEqual([]);
  run.settle({ among: [4, 5, 3] });
  expect(run.violations[0].checker).toBe('agreement');
});

test('only a faulty node can forge, and its double vote becomes evidence', () => {
  const run = new Interaction({ engine: simplex, faulty: [3] });
  expect(() => run.forger(2)).toThrow(/faulty/);
  run.deliver({ kind: 'proposal' });
  const [{ message }] = run.held({ kind: 'vote', from: 3 });
  run.inject(3, 0, message);
  run.inject(3, 0, { ...message, vote: run.forger(3).sign(statement('vote', 1, 1, 'ab'.repeat(32))) });
  expect(run.cluster.conduct.evidence).toEqual([{ node: 3, kind: 'equivocation' }]);
});

test('a crash loses what waits for the disk, so nothing of it is sent', () => {
  const run = new Interaction({ engine: simplex, scenario: { disk: { sync: '1ms' } } });
  run.crash(1);
  run.wait(10);
  expect(run.held({ kind: 'proposal' })).toEqual([]);
  run.restart(1);
  run.wait(10);
  expect(run.held({ kind: 'proposal' })).toHaveLength(3);
});
