/** The one reader of users' YAML and JSON files. */
import type { z } from 'zod';
import { checkVersion, quote } from './errors.js';
import { foldName } from './names.js';
import { errorAt, isRecord, type Source } from './source.js';
import { respell } from './spelling.js';
import { type ParsedText, parseText } from './syntax.js';
import { decodeText, readBytes } from './text.js';

export const MAX_DOCUMENT_BYTES = 4 * 2 ** 20;

export interface ReadOptions {
  /** What errors call the input. For a file, the default is its path. */
  readonly name?: string;
  /** The newest `version` to accept. It is checked first, as a newer file may have other keys. */
  readonly version?: number;
  /** 4 MiB by default. */
  readonly maxBytes?: number;
  /** Only for files that programs write: in a typed file, an unknown key is a slip. */
  readonly ignoreUnknownKeys?: boolean;
}

const TYPE_NAMES: Record<string, string> = {
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  number: 'a number',
  object: 'keys with values',
  record: 'keys with values',
  string: 'text (put it in quotes)',
};

export function readDocument<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  options: ReadOptions = {},
): z.output<Schema> {
  return parseDocument(readBytes(path, options.maxBytes ?? MAX_DOCUMENT_BYTES), schema, {
    name: path,
    ...options,
  });
}

export function parseDocument<Schema extends z.ZodType>(
  input: string | Uint8Array,
  schema: Schema,
  options: ReadOptions = {},
): z.output<Schema> {
  return validate(openDocument(input, options), schema, options);
}

/** Checks a value from flags or code as if a file held it. `name` says where it came from. */
export function checkValue<Schema extends z.ZodType>(
  value: unknown,
  schema: Schema,
  name: string,
): z.output<Schema> {
  return validate({ value, source: { name } }, schema);
}

export function openDocument(
  input: string | Uint8Array,
  { name = 'input', maxBytes = MAX_DOCUMENT_BYTES }: ReadOptions,
): ParsedText {
  return parseText(decodeText(input, name, maxBytes), name);
}

export function validate<Schema extends z.ZodType>(
  { value, source }: ParsedText,
  schema: Schema,
  { version, ignoreUnknownKeys = false }: ReadOptions = {},
): z.output<Schema> {
  if (version !== undefined && isRecord(value)) {
    const stated = Object.entries(value).find(([key]) => foldName(key) === 'version');
    checkVersion(stated?.[1], version, source.name);
  }
  const result = schema.safeParse(respell(value, schema, [], { source, ignoreUnknownKeys }), {
    error: explain,
  });
  if (result.success) return result.data;
  throw firstError(result.error, source);
}

function firstError({ issues: [issue] }: z.ZodError, source: Source): Error {
  const code: unknown = issue?.code === 'custom' ? issue.params?.['code'] : undefined;
  const message = issue?.code === 'invalid_key' ? issue.issues[0]?.message : issue?.message;
  return errorAt(
    source,
    issue?.path ?? [],
    typeof code === 'string' ? code : 'BAD_VALUE',
    message ?? 'Not valid.',
  );
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'This key is missing. Add it.';
  const found = `found ${describeValue(issue.input)}`;
  switch (issue.code) {
    case 'invalid_type':
      return `Expected ${TYPE_NAMES[issue.expected] ?? issue.expected}, ${found}.`;
    case 'invalid_value':
      return `Expected ${issue.values.map(String).join(' or ')}, ${found}.`;
    case 'too_small':
      return `Expected ${issue.inclusive === false ? 'more than' : 'at least'} ${counted(issue.minimum, issue.origin)}, ${found}.`;
    case 'too_big':
      return `Expected ${issue.inclusive === false ? 'less than' : 'at most'} ${counted(issue.maximum, issue.origin)}, ${found}.`;
    default:
      return undefined;
  }
}

function counted(limit: number | bigint, origin: string): string {
  const noun = origin === 'array' ? 'item' : origin === 'string' ? 'character' : undefined;
  return noun === undefined ? String(limit) : `${limit} ${noun}${limit === 1 ? '' : 's'}`;
}

function describeValue(value: unknown): string {
  if (value === null) return 'nothing';
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === 'string') return quote(value);
  return isRecord(value) ? 'keys with values' : String(value);
}
