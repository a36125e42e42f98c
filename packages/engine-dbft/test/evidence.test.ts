import { evidenceFrom, statement } from '@consensus-engines/core';
import { Interaction } from '@consensus-engines/sim';
import { expect, test } from 'vitest';
import { dbft, dbftClassic } from '../src/index.js';

const [X, Y] = ['a', 'b'].map((digit) => digit.repeat(64));
const commit = (view, digest) => statement('commit', 1, view, digest);
const changeView = (target, lockView) =>
  statement('change-view', 1, target, lockView < 0 ? null : X, [lockView, 0]);

test.each([
  ['two Commits in one view', 'equivocation', commit(0, X), commit(0, Y), true, true],
  ['Commits for two blocks in two views', 'equivocation', commit(0, X), commit(1, Y), false, true],
  [
    'a Commit and a later ChangeView without a lock',
    'hidden-lock',
    commit(0, X),
    changeView(1, -1),
    true,
    false,
  ],
  [
    'a Commit and a later ChangeView with an older lock',
    'hidden-lock',
    commit(1, Y),
    changeView(2, 0),
    true,
    false,
  ],
  ['a Commit and a ChangeView that reports it', 'hidden-lock', commit(0, X), changeView(1, 0), false, false],
  ['a ChangeView and a Commit in its target', 'hidden-lock', commit(1, X), changeView(1, -1), false, false],
])('%s', (_name, kind, first, second, convictsLive, convictsClassic) => {
  const verdicts = [dbft, dbftClassic].map((engine) => {
    const { epoch, sign } = new Interaction({ engine, nodes: 4, faulty: [3] }).forger(3);
    return engine.verifyEvidence(evidenceFrom(kind, sign(first), sign(second)), epoch);
  });
  expect(verdicts).toEqual([convictsLive, convictsClassic]);
});
