import { existsSync } from 'node:fs';
import { BUILT_IN_SCENARIOS } from '@consensus-engines/formats';
import { Flags, type Interfaces } from '@oclif/core';
import { integerListFlag, listFlag, numberListFlag } from '../flag-types.js';
import {
  appFlag,
  chainFlags,
  enginesFlag,
  linkFlags,
  MAX_NODES,
  runFlags,
  simulationFlags,
} from '../flags.js';
import { outFlag } from '../output/files.js';
import { sweepFlags } from '../sweep/flags.js';

export const DEFAULT_SIZES = [4, 7, 13];
/** A number of blocks takes the same time to simulate on any links, which a duration does not. */
export const DEFAULT_BLOCKS = 100;

const scenarioListFlag = Flags.custom<string[]>({
  helpValue: '<file|name,…>',
  async parse(text) {
    if (existsSync(text)) return [text];
    if (text.toLowerCase() === 'all') return BUILT_IN_SCENARIOS.map(({ name }) => name);
    return text.split(',').map((item) => item.trim());
  },
});

/** Those of `simulate`, with lists in place of four of its values. */
export const compareFlags = {
  ...runFlags,
  ...simulationFlags,
  ...chainFlags,
  ...linkFlags,
  app: appFlag,
  engines: listFlag({ aliases: ['engine'], summary: enginesFlag.summary }),
  nodes: integerListFlag({
    min: 1,
    max: MAX_NODES,
    summary: `Sizes of network. [default: ${DEFAULT_SIZES.join(',')}, or the scenario's own]`,
  }),
  scenario: scenarioListFlag({
    aliases: ['scenarios'],
    summary: 'Files, built-in names, or "all" for every built-in one. Flags override them.',
  }),
  load: numberListFlag({
    summary: 'Transactions a second. The first is for the table, and more give a curve. [default: 200]',
  }),
  'no-recovery': Flags.boolean({ summary: 'Leaves out the runs in which the leader crashes.' }),
  jobs: sweepFlags.jobs,
  out: outFlag,
};

export type CompareFlags = Omit<Interfaces.InferredFlags<typeof compareFlags>, 'json'>;
