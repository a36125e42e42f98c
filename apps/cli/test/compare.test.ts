import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ResultSet, RunResult } from '@consensus-engines/formats';
import type { Page } from 'playwright-core';
import { beforeAll, expect, test } from 'vitest';
import type { CompareFlags } from '../dist/compare/flags.js';
import { planTrials } from '../dist/compare/plan.js';
import { startThread } from '../dist/threads.js';
import { expectToFitPhone, pageTest } from './browser.js';
import { inProcess, json, scratch } from './harness.js';

const NAME = '=1+1</script><script>alert(1)</script>';
const REGION = '=<img src=x onerror=alert(2)>';
const LOCKSTEP = new URL('../../../examples/lockstep/index.js', import.meta.url);

const dir = scratch();
const file = (name: string, text?: string) => {
  if (text !== undefined) writeFileSync(join(dir, name), text);
  return join(dir, name);
};
const engineWith = (name: string, setUp: string) =>
  file(
    `${name}.mjs`,
    `import { isMainThread } from 'node:worker_threads';
     import base from '${LOCKSTEP}';
     const engine = { ...base, name: '${name}' };
     ${setUp};
     export default engine;`,
  );
const plan = (flags: Partial<CompareFlags>) => planTrials(flags as CompareFlags);

let run: Awaited<ReturnType<typeof inProcess>>;
let set: ResultSet;
const resultOf = (engine: string, nodes = 4) =>
  set.results.find((result) => result.engine === engine && result.nodes === nodes)!;

beforeAll(async () => {
  const ms = [
    [50, 50],
    [50, 50],
  ];
  const network = { matrix: { regions: [REGION, 'b'], ms }, regions: [REGION, 'b'], jitter: '0ms' };
  const scenario = file('scenario.json', JSON.stringify({ name: NAME, network, duration: '2s' }));
  const engines = [
    'simplex',
    'qbft',
    engineWith(
      'mute',
      'engine.create = (...args) => Object.assign(base.create(...args), { step: () => [] })',
    ),
    engineWith('broken', `if (!isMainThread) throw new Error('Out of order')`),
  ];
  run = await inProcess(
    ...['compare', '--engines', engines.join(), '--nodes', '4,5', '--scenario', scenario, '--load', '20,40'],
    ...['--jobs', 1, '--out', file('a.json'), '--out', file('a.csv')],
  );
  set = JSON.parse(readFileSync(file('a.json'), 'utf8'));
}, 240_000);

test('compare measures each engine on equal terms, and prints them', () => {
  for (const engine of ['simplex', 'qbft']) {
    const { finalityMs, recoveryMs, recoveriesMs, limits, curve } = resultOf(engine);
    expect(finalityMs?.p50).toBe(150);
    expect(limits).toEqual(resultOf('simplex', 5).limits);
    expect(recoveryMs).toBeGreaterThan(limits!.baseTimeoutMs);
    expect(recoveriesMs?.toSorted((a, b) => a - b)).toEqual([
      expect.any(Number),
      recoveryMs,
      expect.any(Number),
    ]);
    expect(curve?.map((point) => point.offeredTxPerSecond)).toEqual([20, 40]);
  }
  expect(run.stdout).toMatch(/block limit 1 MiB,\sbase timeout 1s/);
  expect(run.stdout).toMatch(/^qbft +4 +ok +150 +150 /m);
});

test('an engine that stalls or throws fails its own rows, and no others', () => {
  expect(run.code).toBe(1);
  expect(run.stdout).toMatch(/^mute +4( +stalled)+$/m);
  expect(run.stdout).toMatch(/^broken +5( +failed)+$/m);
  expect(resultOf('broken').error).toContain('Out of order');
  expect(readFileSync(file('a.csv'), 'utf8')).toContain(`\nqbft,4,'${NAME},simulated,`);
});

test("a row's command makes the same run alone", async () => {
  const { command, traceHash } = resultOf('qbft', 5);
  expect((await json(...command!.split(' ').slice(1))).traceHash).toBe(traceHash);
});

test('an option goes to the engines that have it, and other flags to all', async () => {
  const option = [{ key: 'blockIntervalMs', value: '500' }];
  const trials = await plan({ engines: ['simplex', 'dbft'], nodes: [4], option, payload: 'batches' });
  expect(trials.map(({ main: { scenario } }) => [scenario.options, scenario.payload])).toEqual([
    [{}, 'batches'],
    [{ blockIntervalMs: 500 }, 'batches'],
  ]);
  await expect(plan({ engines: ['simplex', 'qbft'], option })).rejects.toThrow(/blockIntervalMs/);
  await expect(plan({ scenario: ['healthy', 'losy'] })).rejects.toThrow(/Did you mean "lossy"/);
});

test('a thread that dies fails its job, and the next job gets a fresh one', async () => {
  const threads = new URL('../dist/threads.js', import.meta.url);
  const program = `import { serveJobs } from '${threads}'; serveJobs(async (code) => code ? process.exit(code) : 'done');`;
  const thread = startThread(pathToFileURL(file('thread.mjs', program)));
  await expect(thread.perform(3)).rejects.toThrow('with code 3');
  expect(await thread.perform(0)).toBe('done');
  await thread.close();
});

async function saved(page: Page, button: string) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.locator(button).first().click()]);
  return readFileSync(await download.path(), 'utf8');
}

pageTest('the report shows its JSON, its failures and its users’ text faithfully', async (open) => {
  const { sequences: _, leaderCrash: __, recoveryMs: ___, recoveriesMs: ____, ...figures } = resultOf('qbft');
  const measured: RunResult = {
    ...figures,
    source: 'measured',
    txPerSecond: 12345.6,
    benchSettings: { load: 'search' },
  };
  const { results }: ResultSet = await json(
    ...['report', file('a.json'), file('b.json', JSON.stringify(measured)), '--out', file('a.html')],
  );
  expect(results).toMatchObject([...set.results, measured]);
  const page = await open(pathToFileURL(file('a.html')).href);
  const figure = (title: string) => page.locator('figure', { hasText: title }).first();

  const cells = await page
    .locator('td[data-field]')
    .evaluateAll((all) =>
      all.map((cell) => [cell.parentElement!.dataset.result!, cell.dataset.field!, cell.textContent!]),
    );
  expect(cells.length).toBeGreaterThan(80);
  for (const [index, field, text] of cells) {
    const result = results[Number(index)];
    const value = field.split('.').reduce((holder, key) => holder?.[key], result);
    const wanted = { mute: 'stalled', broken: 'failed' }[result.engine];
    if (wanted) expect(text).toBe(wanted);
    else expectShown(text, /bytes/.test(field) ? value / 1024 : value);
  }
  expect(JSON.parse(await saved(page, '#save-json')).results).toEqual(results);
  expect(await saved(page, '#save-csv')).toContain(readFileSync(file('a.csv'), 'utf8'));

  const { p50, p99 } = resultOf('simplex').latencyMs!;
  const bars = await figure('From sending a transaction').locator('svg text').allTextContents();
  expect(bars).toEqual(
    expect.arrayContaining([`${Math.round(p50)} / ${Math.round(p99)}`, 'stalled', 'failed']),
  );
  expect(await figure('Distribution of finality').textContent()).toContain('mute, 4 nodes: stalled');
  expect(await figure('Commits when the leader crashes').textContent()).toMatch(/A [\d.]+ s: crash \d/);

  for (const [heading, source] of [
    ['Simulated runs', 'simulated'],
    ['Measured runs', 'measured'],
  ]) {
    const figures = page.locator('section', { hasText: heading }).locator('figure');
    expect(new Set(await figures.locator('.badge').allTextContents())).toEqual(new Set([source]));
    for (const text of await figures.locator('.command').allTextContents())
      expect(text).toMatch(/^Reproduce: consensus /);
  }

  const { marks } = resultOf('qbft').leaderCrash!.sequences!.leaderChange!;
  const diagram = figure('qbft: a leader change');
  await diagram.locator('.plot circle').last().hover();
  expect(await diagram.locator('.readout').textContent()).toContain(`Rule: ${marks!.at(-1)!.rule}`);
  const { arrows } = resultOf('simplex').sequences!.goodRound!;
  const tips = await figure('simplex: a good round').locator('.targets title').allTextContents();
  expect(tips.map((tip) => /Rule: (.*)\.$/.exec(tip)?.[1])).toEqual(arrows.map(({ rule }) => rule));

  expect(await page.locator('.summary h3').first().textContent()).toContain(NAME);
  expect(await page.locator('.summary p').first().textContent()).toContain(REGION);
  expect(await page.locator('main script, main img').count()).toBe(0);
  expect(await saved(page, 'figure button')).toMatch(/^<svg xmlns(?!.*<img).*&lt;img/s);

  await page.getByLabel('Nodes').first().selectOption('5');
  expect(await figure('Time to finality').textContent()).toContain('at 5 nodes');
  await expectToFitPhone(page);
});

/** Whole numbers from 100 up, and three significant digits below. */
function expectShown(text: string, value: number) {
  const lastDigit = Math.min(1, 10 ** (Math.floor(Math.log10(value)) - 2));
  expect(Math.abs(Number(text.replaceAll(',', '')) - value)).toBeLessThanOrEqual(0.5001 * lastDigit);
}
