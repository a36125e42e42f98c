/**
 * Respells a value the way a zod schema expects it: the case of keys and names, numbers and
 * booleans written as text, one item for a list. Unknown keys and names are refused here, where
 * the valid ones are at hand to suggest. All other checks are left to the schema.
 */
import type { z } from 'zod';
import { InputError, quote } from './errors.js';
import { findName, foldName, suggest } from './names.js';
import { errorAt, isRecord, type KeyPath, readAt, type Source } from './source.js';
import { parseNumber } from './units.js';

type Schema = z.core.$ZodType;
type Definition = z.core.$ZodTypes['_zod']['def'];

interface Walk {
  readonly source: Source;
  readonly ignoreUnknownKeys: boolean;
}

const BOOLEANS = new Map([
  ['true', true],
  ['yes', true],
  ['on', true],
  ['false', false],
  ['no', false],
  ['off', false],
]);

export function respell(value: unknown, schema: Schema, path: KeyPath, walk: Walk): unknown {
  if (value === undefined || value === null) return value;
  const definition = definitionOf(schema);
  switch (definition.type) {
    case 'object':
      return isRecord(value) ? respellObject(value, definition, path, walk) : value;
    case 'record': {
      if (!isRecord(value)) return value;
      const entries = Object.entries(value);
      return Object.fromEntries(
        entries.map(([key, item]) => [key, respell(item, definition.valueType, [...path, key], walk)]),
      );
    }
    case 'array': {
      // Within a list, a lone item could belong to either level, so it is not made a list of one.
      const isLoneItem = typeof value !== 'object' && typeof path.at(-1) === 'string';
      const items: unknown = isLoneItem ? [value] : value;
      return Array.isArray(items)
        ? items.map((item, index) => respell(item, definition.element, [...path, index], walk))
        : value;
    }
    case 'union':
      return respellUnion(value, definition.options, path, walk);
    case 'enum':
      return respellName(value, Object.values(definition.entries), path, walk);
    case 'literal':
      return respellName(value, definition.values, path, walk);
    case 'number':
      return typeof value === 'string'
        ? (readAt(walk.source, path, () => parseNumber(value)) ?? value)
        : value;
    case 'boolean':
      return typeof value === 'string' ? (BOOLEANS.get(foldName(value)) ?? value) : value;
    default:
      return value;
  }
}

/** Looks through wrappers such as optional, default and transform, to the shape of the input. */
function definitionOf(schema: Schema): Definition {
  const definition = (schema as z.core.$ZodTypes)._zod.def;
  if ('innerType' in definition) return definitionOf(definition.innerType);
  if (definition.type === 'pipe') return definitionOf(definition.in);
  if (definition.type === 'lazy') return definitionOf(definition.getter());
  return definition;
}

function respellObject(
  value: Record<string, unknown>,
  { shape, catchall }: z.core.$ZodObjectDef,
  path: KeyPath,
  walk: Walk,
): unknown {
  const keys = Object.keys(shape);
  const others = catchall !== undefined && definitionOf(catchall).type !== 'never' ? catchall : undefined;
  const entries = new Map<string, unknown>();
  for (const [typed, item] of Object.entries(value)) {
    if (item === undefined) continue;
    const key = findName(typed, keys);
    const field = key === undefined ? others : shape[key];
    if (field === undefined) {
      if (walk.ignoreUnknownKeys) continue;
      throw errorAt(walk.source, [...path, typed], 'UNKNOWN_KEY', `Unknown key. ${suggest(typed, keys)}`);
    }
    const name = key ?? typed;
    if (entries.has(name))
      throw errorAt(walk.source, [...path, typed], 'AMBIGUOUS', `${quote(name)} is given twice. Keep one.`);
    // A section whose lines are all commented out reads as null.
    const isEmptySection =
      item === null && path.length === 0 && ['object', 'array', 'record'].includes(definitionOf(field).type);
    if (!isEmptySection || accepts(field, null))
      entries.set(name, respell(item, field, [...path, name], walk));
  }
  return Object.fromEntries(entries);
}

function respellName(value: unknown, allowed: readonly unknown[], path: KeyPath, walk: Walk): unknown {
  if (typeof value !== 'string') return value;
  const names = allowed.map(String);
  const found = findName(value, names) ?? findName(String(BOOLEANS.get(foldName(value))), names);
  if (found !== undefined) return allowed[names.indexOf(found)];
  throw errorAt(walk.source, path, 'UNKNOWN_NAME', `Unknown name ${quote(value)}. ${suggest(value, names)}`);
}

function respellUnion(value: unknown, options: readonly Schema[], path: KeyPath, walk: Walk): unknown {
  const errors: InputError[] = [];
  let closest: unknown;
  for (const option of options) {
    try {
      const respelled = respell(value, option, path, walk);
      if (accepts(option, respelled)) return respelled;
      if (definitionOf(option).type === 'object') closest ??= respelled;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      errors.push(error);
    }
  }
  // With several complaints there is no telling which option was meant: the schema speaks instead.
  if (closest === undefined && errors.length === 1) throw errors[0];
  return closest ?? value;
}

function accepts(schema: Schema, value: unknown): boolean {
  return (schema as z.ZodType).safeParse(value).success;
}
