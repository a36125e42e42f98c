import type { Awaitable } from '@consensus-engines/core';
import { z } from 'zod';
import { INVALID_PARAMS, RpcError } from './errors.js';

/** Parameters are encoded one way in JSON and another in a URL. */
export type Encoding = 'json' | 'url';
type Field<T> = Readonly<Record<Encoding, z.ZodType<T>>>;
export type Method = (params: unknown, encoding: Encoding) => Awaitable<unknown>;

const HASH_HEX = /^(0x)?[0-9a-f]{64}$/i;
const HEX = /^(0x)?[0-9a-f]*$/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** A string that `read` turns into a value, or else into null. */
function textField<T>(expected: string, read: (text: string) => T | null): z.ZodType<T> {
  return z.string(`expected ${expected}`).transform((text, context) => {
    const value = read(text);
    if (value === null) context.addIssue(`expected ${expected}`);
    return value ?? z.NEVER;
  });
}

function unquoted(text: string): string | null {
  return text.length >= 2 && text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : null;
}

function readHex(text: string): Buffer | null {
  return text.length % 2 === 0 && HEX.test(text) ? Buffer.from(text.replace(/^0x/i, ''), 'hex') : null;
}

function readBase64(text: string): Buffer | null {
  return text.length % 4 === 0 && BASE64.test(text) ? Buffer.from(text, 'base64') : null;
}

function readUrlBytes(text: string): Buffer | null {
  const inner = unquoted(text);
  if (inner !== null) return Buffer.from(inner);
  return /^0x/i.test(text) ? readHex(text) : null;
}

/** A hash pasted from a result is hex. It would also parse as base64, to 48 wrong bytes, so hex comes first. */
function hashField(expected: string, read: (text: string) => Buffer | null): z.ZodType<Buffer> {
  return textField(`a 32-byte hash, as ${expected}`, (text) => {
    const bare = unquoted(text) ?? text;
    const bytes = HASH_HEX.test(bare) ? readHex(bare) : read(text);
    return bytes?.length === 32 ? bytes : null;
  });
}

function readInteger(text: string): number | null {
  return /^-?\d{1,16}$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : null;
}

const urlBytes = textField('0x and hex digits, or "text" in quotes', readUrlBytes);

export const base64Bytes: Field<Buffer> = { json: textField('padded base64', readBase64), url: urlBytes };
export const hexBytes: Field<Buffer> = { json: textField('hex digits', readHex), url: urlBytes };
export const hash: Field<Buffer> = {
  json: hashField('base64 or hex', readBase64),
  url: hashField('0x and hex digits', readUrlBytes),
};
export const text: Field<string> = {
  json: z.string('expected a string'),
  url: z.string().transform((value) => unquoted(value) ?? value),
};
export const integer: Field<number> = {
  json: z.union([z.int(), textField('an integer', readInteger)], 'expected an integer below 2^53'),
  url: textField('an integer below 2^53', (value) => readInteger(unquoted(value) ?? value)),
};
export const flag: Field<boolean> = { json: z.boolean('expected true or false'), url: z.stringbool() };

export function optional<T>({ json, url }: Field<T>): Field<T | null | undefined> {
  return { json: json.nullish(), url: url.nullish() };
}

/** A method whose parameters come by name, or as an array in the order of `fields`. Others are ignored. */
export function method<Params extends object>(
  fields: { readonly [Name in keyof Params]: Field<Params[Name]> },
  run: (params: Params) => Awaitable<unknown>,
): Method {
  const entries = Object.entries<Field<unknown>>(fields);
  return (params, encoding) => {
    if (Array.isArray(params) && params.length > entries.length) {
      throw new RpcError(
        INVALID_PARAMS,
        `expected at most ${entries.length} parameters, but got ${params.length}`,
      );
    }
    const given = (params ?? {}) as Record<string | number, unknown>;
    const values: Record<string, unknown> = {};
    for (const [position, [name, field]] of entries.entries()) {
      const result = field[encoding].safeParse(given[Array.isArray(params) ? position : name]);
      if (!result.success) throw new RpcError(INVALID_PARAMS, `${name}: ${result.error.issues[0]?.message}`);
      values[name] = result.data;
    }
    return run(values as Params);
  };
}

/** Unlike `URLSearchParams`, it refuses a broken escape, which would otherwise change a transaction's bytes. */
export function urlParams(query: string): Record<string, string> {
  const decoded = (part: string): string => {
    try {
      return decodeURIComponent(part.replaceAll('+', ' '));
    } catch {
      throw new RpcError(
        INVALID_PARAMS,
        'the URL has a % that starts no UTF-8 escape. Write % as %25, and bytes as 0x hex',
      );
    }
  };
  return Object.fromEntries(
    query.split('&').map((pair) => {
      const at = pair.includes('=') ? pair.indexOf('=') : pair.length;
      return [decoded(pair.slice(0, at)), decoded(pair.slice(at + 1))];
    }),
  );
}
