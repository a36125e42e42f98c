import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readResults, type RunResult } from '@consensus-engines/formats';
import { checkOutputPath, renderTable, resultsToCsv, writeResults } from '@consensus-engines/report';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { bestOf, columnsFor } from '../dist/columns.js';
import { groupResults } from '../dist/groups.js';
import { looksOf } from '../dist/palette.js';

const run = (engine: string, more: Partial<RunResult> = {}): RunResult => ({
  version: 1,
  source: 'simulated',
  engine,
  nodes: 4,
  scheme: 'ed25519',
  settings: { load: { rate: 200 } },
  safety: 'ok',
  liveness: 'ok',
  txPerSecond: 199.25,
  latencyMs: { p50: 32, p99: 1234.5 },
  ...more,
});

test('a run that went wrong says so in place of each figure', () => {
  const stall = { explanation: 'Node 1 waits.' };
  const table = renderTable([
    run('a'),
    run('b', { liveness: 'stalled', stall, txPerSecond: 0 }),
    run('c', { safety: 'violated' }),
    run('d', { error: 'Out of memory.' }),
    run('e', { stall, txPerSecond: 0 }),
    run('f', { latencyMs: undefined, leaderCrash: run('f', { liveness: 'stalled' }) }),
  ]);
  expect(table).toMatch(/^a +4 +ok +199 +32.0 +1,235 +n\/a$/m);
  expect(table).toMatch(
    /^b +4( +stalled){5}\nc +4( +violated){5}\nd +4( +failed){5}\ne +4( +no quorum){5}$/m,
  );
  expect(table).toMatch(/^f +4 +ok +199 +n\/a +n\/a +stalled$/m);
  expect(table).toContain('b, 4 nodes: Stalled: Node 1 waits.');
  expect(table).toContain('f, 4 nodes: With the leader crashed: Stalled.');
});

test('a narrow terminal gets every column, and no line that wraps', () => {
  const lines = renderTable([run('tendermint')], { width: 45 }).split('\n');
  expect(lines.filter((line) => line.length > 45)).toEqual([]);
  expect(lines.join('\n')).toMatch(/ 199.* 32.0.* 1,235/s);
});

test('only runs on equal terms share a table', () => {
  const limits = { maxBlockBytes: 2 ** 20, baseTimeoutMs: 1000 };
  const groups = groupResults([
    run('failed', { error: 'It has no limits to report.' }),
    run('a', { limits }),
    run('measured', { source: 'measured' }),
    run('busier', { settings: { load: { rate: 300 } } }),
    run('weighted', { settings: { load: { rate: 200 }, weights: [3, 1, 1, 1] } }),
    run('a', { limits }),
  ]);
  const engines = groups.map(({ results }) => results.map(({ engine }) => engine).join());
  expect(engines).toEqual(['failed,a', 'measured', 'busier', 'weighted', 'a']);
  expect(groups[0].terms).toContain('block limit 1 MiB');
});

test('near figures tie, and latencies under different loads are not ranked', () => {
  const rivals = [100, 102, 150].map((p50) =>
    run(`p${p50}`, { latencyMs: { p50, p99: 200 }, txPerSecond: p50 }),
  );
  const winners = (results: RunResult[]) =>
    columnsFor(results).map((column) => bestOf(results, column).map(({ engine }) => engine));
  expect(winners(rivals)).toEqual([[], ['p100', 'p102'], []]);
  expect(winners(rivals.map((each) => ({ ...each, benchSettings: { load: 'search' } })))).toEqual([
    ['p150'],
    [],
    [],
  ]);
});

test('each built-in engine has a colour of its own, whatever it is shown with', () => {
  const engines = ['simplex', 'tendermint', 'dbft', 'hotstuff', 'smartbft', 'qbft'];
  const strangers = ['hotstuff:fast', 'a', 'aa', 'lockstep'];
  const colours = engines.map((engine) => looksOf([engine])(engine).colour);
  const lookOf = looksOf([...strangers, ...engines]);
  expect(engines.map((engine) => lookOf(engine).colour)).toEqual(colours);
  expect(new Set([...strangers, ...engines].map((engine) => lookOf(engine).colour)).size).toBe(10);
});

test.for(['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '\t1', '=a,"b"\nc'])('%j stays text in CSV', (scenario) => {
  const [row] = parse<Record<string, string>>(resultsToCsv([run('a', { scenario })]), { columns: true });
  expect(row).toMatchObject({ scenario: `'${scenario}`, 'latencyMs.p99': '1234.5', recoveryMs: '' });
});

test("users' text cannot steer the terminal", () => {
  const text = '\u001b[2J';
  expect(renderTable([run(text, { scenario: text, error: text })])).not.toContain('\u001b');
});

test('results are written whole, or refused before any work', () => {
  const dir = mkdtempSync(join(tmpdir(), 'consensus-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  writeResults(join(dir, 'new/a.JSON'), run('a'));
  expect(readResults(join(dir, 'new/a.JSON')).results).toEqual([run('a')]);
  expect(readdirSync(join(dir, 'new'))).toEqual(['a.JSON']);

  writeFileSync(join(dir, 'file'), '');
  expect(() => checkOutputPath(join(dir, 'a.pdf'))).toThrow('.json, .csv or .html');
  expect(() => checkOutputPath(join(dir, 'file/a.csv'))).toThrow('is not a folder');
});
