import { InputError } from '@consensus-engines/formats';
import type { SweepRange } from '@consensus-engines/sim';
import { Flags } from '@oclif/core';
import { integerFlag } from '../flag-types.js';

export interface Shard {
  readonly number: number;
  readonly of: number;
}

const shardFlag = Flags.custom<Shard>({
  helpValue: '<i/n>',
  async parse(text) {
    const [number = 0, of = 0] = /^(\d{1,9})\/(\d{1,9})$/.exec(text.trim())?.slice(1).map(Number) ?? [];
    if (number >= 1 && number <= of) return { number, of };
    throw new InputError(
      'BAD_VALUE',
      `Expected i/n with i from 1 to n, such as 1/4, not ${JSON.stringify(text)}.`,
    );
  },
});

export const sweepFlags = {
  shard: shardFlag({ summary: 'Runs only the i-th of n equal parts, counted from 1.' }),
  jobs: integerFlag({ min: 1, max: 256, summary: 'Threads. [default: one for each core]' }),
  'max-failures': integerFlag({
    min: 1,
    default: 10,
    summary: "Ends an engine's sweep once it has failed this often.",
  }),
  shrink: integerFlag({ default: 3, summary: 'Failures of each engine to shrink and save.' }),
  'save-to': Flags.string({
    helpValue: '<folder>',
    default: 'failures',
    summary: 'Where shrunk scenarios go.',
  }),
};

export function rangeOf(
  first: number,
  count: number,
  { number, of }: Shard = { number: 1, of: 1 },
): SweepRange {
  const [from, to] = [Math.floor(((number - 1) * count) / of), Math.floor((number * count) / of)];
  return { first: first + from, count: to - from };
}
