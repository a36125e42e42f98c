import { Flags, type Interfaces } from '@oclif/core';
import { durationFlag, integerFlag, integerListFlag, listFlag, numberFlag } from '../flag-types.js';
import { appFlag, chainFlags, enginesFlag, linkFlags, MAX_NODES, runFlags } from '../flags.js';
import { outFlag } from '../output/files.js';

const MAX_RATE = 10_000_000;

export const benchFlags = {
  ...chainFlags,
  ...linkFlags,
  engines: listFlag({ aliases: ['engine'], summary: enginesFlag.summary }),
  nodes: integerListFlag({ min: 1, max: MAX_NODES, summary: 'Sizes of network. [default: 4]' }),
  app: appFlag,
  rate: numberFlag({
    min: 1,
    max: MAX_RATE,
    summary: 'Offers this many transactions a second, with no search.',
  }),
  saturate: Flags.boolean({
    exclusive: ['rate'],
    summary: 'Sends as fast as the chain commits, with no search.',
  }),
  'tx-size': runFlags['tx-size'],
  duration: durationFlag({ default: '4s', summary: 'How long each rate is measured.' }),
  'warm-up': durationFlag({ summary: 'Load before the first measurement. [default: 2s for each node]' }),
  repeats: integerFlag({ min: 1, default: 3, summary: 'Runs of each engine. The median one is reported.' }),
  baseline: Flags.boolean({ summary: 'Also measures a bare replicated log, and gives ratios to it.' }),
  attach: Flags.string({
    helpValue: '<testnet.json>',
    exclusive: ['engines', 'profile', 'baseline', ...Object.keys({ ...chainFlags, ...linkFlags })],
    summary: 'Loads a network that runs already. The load stays in its chain.',
  }),
  profile: Flags.string({ helpValue: '<folder>', summary: "Saves each node's CPU and heap profiles there." }),
  out: outFlag,
};

export type BenchFlags = Omit<Interfaces.InferredFlags<typeof benchFlags>, 'json'>;
