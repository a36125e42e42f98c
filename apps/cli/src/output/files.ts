import { Flags } from '@oclif/core';
import { checkOutputPath } from '@consensus-engines/report';

/** The path is checked as it is parsed, so that no long run ends with nowhere to put its results. */
export const outFlag = Flags.string({
  helpValue: '<file>',
  multiple: true,
  multipleNonGreedy: true,
  summary: 'Saves the results as .html, .json or .csv. It can be repeated.',
  parse: async (path) => (checkOutputPath(path), path),
});
