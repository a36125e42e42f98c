import { NO_BYTES, ValidatorSet } from '@consensus-engines/core';
import { describe, expect, test } from 'vitest';
import { optionsSchema } from '../src/options.js';
import { decodeMetadata, Rotation } from '../src/rotation.js';

/** Builds one block in each of these views, and gives its leader and blacklist. */
function chain(views, { weights = [1, 1, 1, 1], ...options } = {}) {
  const anchor = { height: 0, metadata: NO_BYTES };
  const context = { anchor, leaders: null, epoch: { validators: new ValidatorSet(weights) } };
  let parent = anchor;
  const blocks = views.map((view) => {
    const rotation = new Rotation(context, optionsSchema.parse(options), parent);
    parent = { height: parent.height + 1, metadata: rotation.metadataFor(view) };
    return {
      leader: rotation.leaderOf(view),
      listed: decodeMetadata(parent.metadata).blacklist.map(([who]) => who),
    };
  });
  return { leaders: blocks.map(({ leader }) => leader), listed: blocks.map(({ listed }) => listed) };
}

describe('rotation', () => {
  test('gives each leader three blocks', () => {
    expect(chain(Array(13).fill(0)).leaders).toEqual([0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 0]);
  });

  test('when off, follows the view alone and lists no one', () => {
    const { leaders, listed } = chain([0, 0, 0, 0, 1, 6], { decisionsPerLeader: 0 });
    expect(leaders).toEqual([0, 0, 0, 0, 1, 2]);
    expect(listed.flat()).toEqual([]);
  });

  test('skips a deposed leader until its entry expires', () => {
    const { leaders, listed } = chain(Array(8).fill(1), { decisionsPerLeader: 1, blacklistBlocks: 5 });
    expect(leaders).toEqual([1, 2, 3, 1, 1, 2, 3, 0]);
    expect(listed).toEqual([[0], [0], [0], [0], [0], [], [], []]);
  });

  test('lists at most weight F, and drops the oldest', () => {
    expect(chain([2]).listed).toEqual([[1]]);
    expect(chain([3], { weights: Array(7).fill(1) }).listed).toEqual([[1, 2]]);
    expect(chain([1], { weights: [4, 1, 1, 1] }).listed).toEqual([[]]);
  });

  test('never lists the leader that builds the block', () => {
    expect(chain([0, 0, 0, 1])).toMatchObject({ leaders: [0, 0, 0, 1], listed: [[], [], [], []] });
  });

  test('takes no longer for a view far ahead', () => {
    expect(chain([2 ** 47]).listed).toEqual([[3]]);
  });
});
