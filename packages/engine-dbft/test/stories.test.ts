import { expect, test } from 'vitest';
import { HEALTHY } from '../../sim/test/engine-runs.js';
import { dbft } from '../src/index.js';
import { testing } from '../src/testing.js';
import * as stories from './stories.js';

const live = { definition: dbft, testing };

test.each(Object.keys(stories))('the live rules decide when %s', async (name) => {
  expect(await stories[name](live)).toMatchObject(HEALTHY);
});
