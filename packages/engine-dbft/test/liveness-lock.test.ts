import { ValidatorSet } from '@consensus-engines/core';
import { describe, expect, test } from 'vitest';
import { testing } from '../src/testing.js';

/** Each place is `step@view`, or `step@view/height`, for validators 0, 1 and so on. The rest of the four are down. */
function explain(places, engine = 'dbft:2.0') {
  const statuses = places.split(' ').map((place, index) => {
    const [step, round, height = 5] = place.split(/[@/]/);
    return [
      index,
      { step, round: Number(round), height: Number(height), leader: 0, waitingFor: [], buffered: 0 },
    ];
  });
  return testing.knownStall(new Map(statuses), {
    config: { engine },
    validators: new ValidatorSet([1, 1, 1, 1]),
  });
}

describe('the excuse for dbft:2.0', () => {
  test.each([
    ['one committed, two moved on, one crashed', 'committed@0 accepted@1 accepted@1'],
    ['two in each view, none faulty', 'committed@0 committed@0 waiting@1 waiting@1'],
    ['both sides committed', 'committed@0 committed@0 committed@1 committed@1'],
    ['the others are bound by their ChangeViews', 'committed@0 changing-view@0 changing-view@0'],
    ['the third took a rival block', 'committed@0 committed@0 dissenting@0'],
  ])('covers the lock: %s', (_name, places) => {
    expect(explain(places)).toMatch(/liveness lock at height 5: n0 committed in view 0/);
    expect(explain(places, 'dbft')).toBeNull();
  });

  test.each([
    ['no one has committed', 'changing-view@0 changing-view@0 waiting@1'],
    ['a quorum is free to decide in a later view', 'committed@0 waiting@1 waiting@1 changing-view@0'],
    ['the others could still commit', 'committed@0 accepted@0 waiting@0'],
    ['two Commits release the third from its ChangeView', 'committed@0 committed@0 changing-view@0'],
    ['a refusal could still be withdrawn', 'committed@0 committed@0 refused@0'],
    ['the others could still catch up', 'committed@1 changing-view@0 waiting@0'],
    ['a quorum has committed', 'committed@0 committed@0 committed@0'],
    ['one holds the decision', 'committed@0 decided@1 waiting@1'],
    ['one is at a later height', 'committed@0 waiting@1 waiting@1/6'],
    ['too few are running', 'committed@0 waiting@1'],
  ])('does not cover a stall where %s', (_name, places) => {
    expect(explain(places)).toBeNull();
  });
});
