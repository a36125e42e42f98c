import { expect, test } from 'vitest';
import { HEALTHY, ofType } from '../../sim/test/engine-runs.js';
import { smartbft } from '../src/index.js';
import { testing } from '../src/testing.js';
import * as stories from './stories.js';

const engine = { definition: smartbft, testing };

test('the locked block is proposed again where the in-flight proposals disagree', async () => {
  const { sent } = await stories.inFlightProposalsDisagree(engine);
  const accepted = (node) => ofType(sent, 'prepare').find(({ from }) => from === node).vote.digest;
  expect(accepted(3)).not.toBe(accepted(1));
  expect(ofType(sent, 'pre-prepare').find(({ vote }) => vote.round === 1).vote).toMatchObject({
    height: 1,
    digest: accepted(1),
  });
});

test.each(Object.keys(stories))('decides without a fork when %s', async (name) => {
  expect(await stories[name](engine)).toMatchObject(HEALTHY);
});
