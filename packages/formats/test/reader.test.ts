import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { InputError } from '../src/index.js';
import {
  checkValue,
  durationField,
  formatDuration,
  nearest,
  parseBandwidth,
  parseDocument,
  parseDuration,
  parseSize,
  readDocument,
} from '../src/internal.js';

const schema = z.object({
  version: z.literal(1).optional(),
  logLevel: z.enum(['info', 'debug']).default('info'),
  share: z.number().max(1).optional(),
  peers: z.array(z.object({ host: z.string(), timeout: durationField })).default([]),
});
const parse = (input) => parseDocument(input, schema, { name: 'c.yaml', version: 1 });
const text = 'logLevel: debug\nshare: 0.5\npeers:\n  - host: Zürich\n    timeout: 1.5s\n';
const expected = { logLevel: 'debug', share: 0.5, peers: [{ host: 'Zürich', timeout: 1500 }] };

describe('documents', () => {
  it.each([
    ['UTF-8', Buffer.from(text)],
    ['a byte-order mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(text, 'utf16le').swap16()],
    ['CRLF and blank lines', text.replaceAll('\n', '\r\n\r\n')],
    ['decimal commas', text.replaceAll('.', ',')],
    ['other letter case', text.replace('logLevel: debug', 'LOG_LEVEL: Debug').replace('5s', '5 S')],
    [
      'JSON with tabs',
      JSON.stringify({ ...expected, peers: [{ host: 'Zürich', timeout: '1.5s' }] }, null, '\t'),
    ],
  ])('reads %s', (_, input) => {
    expect(parse(input)).toEqual(expected);
  });

  it.each([
    [text.replace('timeout', 'timeuot'), 'c.yaml:5: peers[0].timeuot: Unknown key. Did you mean "timeout"?'],
    [text.replace('debug', 'debgu'), 'c.yaml:1: logLevel: Unknown name "debgu". Did you mean "debug"?'],
    [text.replace('1.5s', '15'), 'c.yaml:5: peers[0].timeout: "15" has no unit'],
    [text.replace('1.5s', '1,500s'), 'c.yaml:5: peers[0].timeout: "1,500" could be 1500 or 1.500'],
    [text.replace('share: 0.5', 'SHARE: 2'), 'c.yaml:2: share: Expected at most 1, found 2'],
    ['peers:\n  - timeout: 1s', 'c.yaml:2: peers[0].host: This key is missing'],
    ['share: 1\nshare: 0', 'c.yaml:2: "share" is given twice'],
    ['share: 1\nShare: 0', 'c.yaml:2: Share: "share" is given twice'],
    ['{ share: 0,5 }', 'c.yaml:1: the comma before "5"'],
    ['share: 1\n---\nshare: 0', 'c.yaml:2: a second document'],
    ['peers:\n\t- 1', 'c.yaml:2: not valid YAML'],
    ['__proto__: { share: 1 }', 'Unknown key'],
    ['# nothing', 'c.yaml is empty'],
    ['novelty: 1\nversion: 2', 'c.yaml has format version 2, but this release reads up to version 1'],
    [Buffer.from(text, 'latin1'), 'c.yaml:4: this line is not valid UTF-8'],
    ['peers: &a [*a]', 'no anchor "a"'],
  ])('explains error %#', (input, message) => {
    expect(() => parse(input)).toThrow(message);
  });

  const bomb = Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`);
  it.each([
    ['an oversized file', ' '.repeat(5 * 2 ** 20)],
    ['long YAML', 'a: 1\n'.repeat(60_000)],
    ['deep brackets', '['.repeat(100_000)],
    ['deep lists', '- '.repeat(100_000)],
    ['deep, long JSON', '['.repeat(140_000) + ']'.repeat(140_000)],
    ['an alias bomb', ['a0: &a0 x', ...bomb].join('\n')],
  ])('refuses %s', (_, input) => {
    expect(() => parse(input)).toThrow(expect.objectContaining({ code: 'TOO_LARGE' }));
  });

  it('names a missing file', () => {
    expect(() => readDocument('absent.yaml', schema)).toThrow(
      'Cannot read absent.yaml: there is no such file',
    );
  });

  it('converts the text of flags', () => {
    const options = z.object({ depth: z.int(), fast: z.boolean() });
    expect(checkValue({ Depth: '3', fast: 'TRUE' }, options, '--option')).toEqual({ depth: 3, fast: true });
  });
});

describe('units and names', () => {
  it('parses and formats exactly', () => {
    expect(['250ms', '1.1s', '2m', '0'].map(parseDuration)).toEqual([250, 1100, 120_000, 0]);
    expect(['256', '64KiB', '1mb'].map(parseSize)).toEqual([256, 65_536, 1e6]);
    expect(['100Mbit', '1 Gbps'].map(parseBandwidth)).toEqual([1e8, 1e9]);
    expect([0, 0.25, 1500, 90_000].map(formatDuration)).toEqual(['0ms', '0.25ms', '1500ms', '90s']);
  });

  it('refuses what has no one meaning', () => {
    for (const bad of ['', '10', '-1s', '1e999s', 's']) expect(() => parseDuration(bad)).toThrow(InputError);
    for (const bad of ['100', '100MBps', '0']) expect(() => parseBandwidth(bad)).toThrow(InputError);
    expect(() => parseSize('1.5')).toThrow('whole number');
  });

  it('suggests only names that are close', () => {
    const engines = ['simplex', 'tendermint', 'qbft'];
    expect(['SIMPELX', 'tender', 'raftish'].map((name) => nearest(name, engines))).toEqual([
      'simplex',
      'tendermint',
      undefined,
    ]);
  });
});
