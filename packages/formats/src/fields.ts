import { z } from 'zod';
import { InputError } from './errors.js';
import { parseBandwidth, parseDuration, parseSignedDuration, parseSize } from './units.js';

type Quantity = z.ZodType<number, string | number>;

function quantity(parse: (text: string | number) => number, example: string): Quantity {
  return z.union([z.string(), z.number()], `Expected ${example}.`).transform((text, context) => {
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.addIssue({ code: 'custom', message: error.message, params: { code: error.code } });
      return z.NEVER;
    }
  });
}

/** A schema that turns `250ms` into milliseconds. */
export const durationField = quantity(parseDuration, 'a duration such as 250ms');
export const signedDurationField = quantity(parseSignedDuration, 'a duration such as -30s');
/** A schema that turns `64KiB` into bytes. */
export const sizeField = quantity(parseSize, 'a size such as 64KiB');
/** A schema that turns `100Mbit` into bits a second. */
export const bandwidthField = quantity(parseBandwidth, 'a bandwidth such as 100Mbit');
