import { expect, test } from 'vitest';
import { qbft } from '../src/index.js';
import * as stories from './stories.js';

test.each(Object.entries(stories))('stays safe and live in the story %s', async (_, story) => {
  expect(await story(qbft)).toMatchObject({ safety: 'ok', liveness: 'ok' });
});
