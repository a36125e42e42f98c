/** YAML or JSON text to plain values, within limits, remembering the line of each key. */
import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
} from 'yaml';
import { InputError, type InputErrorCode, quote } from './errors.js';
import { foldName } from './names.js';
import type { KeyPath, Source } from './source.js';

const MAX_DEPTH = 64;
/** Counted with aliases expanded. */
const MAX_VALUES = 200_000;
/** The YAML parser knows lines, but is too slow for text longer than this, which must be JSON. */
const MAX_YAML_CHARACTERS = 256 * 1024;

const SYNTAX_HINTS: Record<string, string> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  MULTILINE_IMPLICIT_KEY: 'A line needs "key: value", or # before a title or comment.',
};

export interface ParsedText {
  readonly value: unknown;
  readonly source: Source;
}

type Fail = (code: InputErrorCode, offset: number, message: string) => never;

export function parseText(text: string, name: string): ParsedText {
  if (text.length > MAX_YAML_CHARACTERS) return { value: parseLargeJson(text, name), source: { name } };

  const lines = new LineCounter();
  const fail: Fail = (code, offset, message) => {
    throw new InputError(code, `${name}:${lines.linePos(offset).line}: ${message}`);
  };
  const composer = new Composer({ uniqueKeys: false, resolveKnownTags: false });
  const documents = [...composer.compose(tokenize(text, lines, fail), true, text.length)];
  for (const { errors, warnings } of documents) {
    const problem = errors[0] ?? warnings[0];
    if (problem)
      fail(
        'BAD_SYNTAX',
        problem.pos[0],
        `not valid YAML or JSON. ${problem.message.slice(0, 200)}. ${SYNTAX_HINTS[problem.code] ?? ''}`.trim(),
      );
  }
  const [first, second] = documents.filter(
    ({ contents }) => contents !== null && !(isScalar(contents) && contents.value === null),
  );
  if (first === undefined)
    throw new InputError('BAD_SYNTAX', `${name} is empty. Write its settings as "key: value" lines.`);
  if (second !== undefined)
    fail('AMBIGUOUS', second.range[0], 'a second document starts here. Keep one to a file.');

  const lineOf = (path: KeyPath): number => lines.linePos(offsetOf(first.contents, path)).line;
  return { value: toValue(first.contents, fail), source: { name, lineOf } };
}

/** Watches the depth as it goes, since the stages after this one recurse. */
function tokenize(text: string, lines: LineCounter, fail: Fail): CST.Token[] {
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > MAX_DEPTH)
      fail(
        'TOO_LARGE',
        parser.offset,
        `nested more than ${MAX_DEPTH} levels deep. Check the brackets and the indentation.`,
      );
  }
  return [...tokens, ...parser.end()];
}

function toValue(root: unknown, fail: Fail): unknown {
  const anchors = new Map<string, { value: unknown; size: number }>();
  let values = 0;

  function convert(node: unknown): unknown {
    if (!isNode(node)) return null;
    if (isAlias(node)) {
      const anchor =
        anchors.get(node.source) ??
        fail('BAD_SYNTAX', startOf(node), `no anchor ${quote(node.source)} ends before this alias.`);
      values += anchor.size;
      if (values > MAX_VALUES)
        fail('TOO_LARGE', startOf(node), `aliases expand to over ${MAX_VALUES} values. Use fewer of them.`);
      return anchor.value;
    }
    const before = values++;
    const value = isScalar(node)
      ? node.value
      : isSeq(node)
        ? node.items.map(convert)
        : convertPairs(node.items);
    if (node.anchor !== undefined) anchors.set(node.anchor, { value, size: values - before });
    return value;
  }

  function convertPairs(pairs: readonly { key: unknown; value: unknown }[]): unknown {
    const entries = new Map<string, unknown>();
    for (const pair of pairs) {
      const key = keyText(pair.key) ?? fail('BAD_SYNTAX', startOf(pair.key), 'a key must be plain text.');
      if (entries.has(key)) fail('AMBIGUOUS', startOf(pair.key), `${quote(key)} is given twice. Keep one.`);
      if (pair.value === null && /^\d/.test(key)) {
        fail(
          'AMBIGUOUS',
          startOf(pair.key),
          `the comma before ${quote(key)} starts a new key. Inside { }, write decimals with a point, and lists in [ ].`,
        );
      }
      entries.set(key, convert(pair.value));
    }
    return Object.fromEntries(entries);
  }

  return convert(root);
}

function keyText(key: unknown): string | undefined {
  return isScalar(key) ? (key.source ?? String(key.value)) : undefined;
}

function startOf(node: unknown): number {
  return (isNode(node) ? node.range?.[0] : undefined) ?? 0;
}

function offsetOf(root: unknown, path: KeyPath): number {
  let node = root;
  let offset = startOf(root);
  for (const part of path) {
    if (isSeq(node) && typeof part === 'number' && part < node.items.length) {
      node = node.items[part];
      offset = startOf(node);
    } else if (isMap(node)) {
      const pair =
        node.items.find(({ key }) => keyText(key) === String(part)) ??
        node.items.find(({ key }) => foldName(keyText(key) ?? '') === foldName(String(part)));
      if (pair === undefined) break;
      [node, offset] = [pair.value, startOf(pair.key)];
    }
  }
  return offset;
}

function parseLargeJson(text: string, name: string): unknown {
  if (!/^\s*[[{]/.test(text)) {
    throw new InputError(
      'TOO_LARGE',
      `${name} is over the limit of 256KiB for YAML. Shorten it, or write it as JSON.`,
    );
  }
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(String(error))?.[1];
    const line = position === undefined ? '' : `:${text.slice(0, Number(position)).split('\n').length}`;
    throw new InputError('BAD_SYNTAX', `${name}${line}: not valid JSON. Check that the file is complete.`);
  }
  if (isDeeperThan(value, MAX_DEPTH))
    throw new InputError(
      'TOO_LARGE',
      `${name} is nested more than ${MAX_DEPTH} levels deep. Check the brackets.`,
    );
  return value;
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(child, levels - 1));
}
