/** Kinds of flag value. Each is checked as it is parsed, so that the error names the flag. */
import { InputError } from '@consensus-engines/formats';
import { matchName, parseBandwidth, parseDuration, parseSize } from '@consensus-engines/formats/internal';
import { Flags, type Interfaces } from '@oclif/core';

type Range = { min?: number; max?: number };
type FlagOf<Value> = Interfaces.FlagDefinition<Value>;

/** The value stays text, which is the form that scenario files have. */
function withUnit(helpValue: string, check: (text: string) => number): FlagOf<string> {
  return Flags.custom<string>({ helpValue, parse: async (text) => (check(text), text) });
}

export const durationFlag = withUnit('<time>', parseDuration);
export const sizeFlag = withUnit('<size>', parseSize);
export const bandwidthFlag = withUnit('<rate>', parseBandwidth);

export const integerFlag = Flags.custom<number, Range>({
  helpValue: '<n>',
  parse: async (text, _, range) => parseInteger(text, range),
});

export const numberFlag = Flags.custom<number, Range>({
  helpValue: '<n>',
  parse: async (text, _, range) => parseNumber(text, range),
});

/** `4,16,64` */
export const integerListFlag = Flags.custom<number[], Range>({
  helpValue: '<n,n,…>',
  parse: async (text, _, range) => splitList(text).map((item) => parseInteger(item, range)),
});

/** `0.5,200` */
export const numberListFlag = Flags.custom<number[], Range>({
  helpValue: '<n,n,…>',
  parse: async (text, _, range) => splitList(text).map((item) => parseNumber(item, range)),
});

/** `a,b,c` */
export const listFlag = Flags.custom<string[]>({
  helpValue: '<a,b,…>',
  parse: async (text) => splitList(text),
});

/** One of `names`, in any letter case. `what` is a noun for the error. */
export function choiceFlag<Name extends string>(what: string, names: readonly Name[]): FlagOf<Name> {
  const parse = async (text: string): Promise<string> => matchName(text, names, what);
  return Flags.custom<string>({ helpValue: names.join('|'), parse }) as unknown as FlagOf<Name>;
}

/** `key=value`, repeatable. */
export const pairFlag = Flags.custom<{ key: string; value: string }>({
  helpValue: '<key=value>',
  parse: async (text) => {
    const split = text.indexOf('=');
    if (split < 1) throw new InputError('BAD_VALUE', `Expected key=value, not ${JSON.stringify(text)}.`);
    return { key: text.slice(0, split).trim(), value: text.slice(split + 1) };
  },
});

function splitList(text: string): string[] {
  const items = text.split(',').map((item) => item.trim());
  if (!items.includes('')) return items;
  throw new InputError(
    'BAD_VALUE',
    `${JSON.stringify(text)} has an empty item. Separate the items by single commas.`,
  );
}

function parseInteger(text: string, range: Range): number {
  return parseInRange(text, /^\d+$/, 'a whole number', range);
}

function parseNumber(text: string, range: Range): number {
  return parseInRange(text, /^\d*\.?\d+(e-?\d+)?$/i, 'a number', range);
}

function parseInRange(text: string, form: RegExp, what: string, { min = 0, max }: Range): number {
  const value = Number(text);
  if (form.test(text.trim()) && value >= min && value <= (max ?? Number.MAX_SAFE_INTEGER)) return value;
  const bounds = max === undefined ? `${min} or more` : `from ${min} to ${max}`;
  throw new InputError('BAD_VALUE', `Expected ${what}, ${bounds}, not ${JSON.stringify(text)}.`);
}
