import { expect } from 'vitest';
import { expectToFitPhone, pageTest } from './browser.js';
import { start, until } from './harness.js';

const HOSTILE = 'name=<script>alert(1)</script><img src=x onerror=alert(2)>';

pageTest('the dashboard shows a real testnet, and acts on it', async (open) => {
  const run = start(['testnet', '--engine', 'tendermint', '--load', 2, '--dashboard', '--json']);
  const [, url] = (await until(() => /^Dashboard: (\S+)$/m.exec(run.output.stderr), 120_000))!;
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[0-9a-f]{32}$/);
  const page = await open(url);
  const sees = (selector: string, text: string | RegExp) =>
    page.locator(selector, { hasText: text }).first().waitFor();
  const topBlock = async () => Number(await page.locator('#blocks td').first().textContent());
  const seesNewBlocks = async () => {
    const height = await topBlock();
    await until(async () => (await topBlock()) >= height + 2);
  };

  await page.fill('#transaction', HOSTILE);
  await page.click('#send button');
  await sees('#events [data-kind=transaction]', HOSTILE);
  expect(await page.locator('main script, main img').count()).toBe(0);
  expect(await page.locator('.node').count()).toBe(4);
  await page.locator('.node[data-role=leader]').waitFor();
  await sees('#throughput', /[1-9].* tx\/s/);
  await sees('#latency', /\d ms/);

  await page.click('#kill-leader');
  await sees('#answer', 'Killed the leader');
  const [leader] = /\d+/.exec((await page.textContent('#answer'))!)!;
  await page.locator(`.node[data-node="${leader}"][data-role=down]`).waitFor();
  await sees('#events [data-kind=round-change]', `node ${leader} lost its turn`);
  await seesNewBlocks();

  await page.click(`[aria-label="Restart node ${leader}"]`);
  await sees('#answer', `Restarted node ${leader}`);
  await page.click('#partition');
  await sees('#explanation', 'the network is split');
  await sees('#verdict', 'stalled');
  await page.click('#heal');
  await sees('#verdict', 'committing');

  await page.selectOption('#engines', 'hotstuff');
  await page.click('#switch button');
  await sees('#answer', 'Switched to hotstuff');
  await sees('#engine', 'hotstuff');
  await seesNewBlocks();
  await expectToFitPhone(page);

  await page.close();
  run.child.kill('SIGINT');
  const { code, stdout } = await run.done;
  const { safety, liveness, timeline } = JSON.parse(stdout);
  expect({ code, safety, liveness }).toEqual({ code: 0, safety: 'ok', liveness: 'ok' });
  const actions = timeline.faults.map(({ label }: { label: string }) => label.split(' ')[0]);
  expect(actions).toEqual(['Killed', 'Restarted', 'Split', 'Healed', 'Switched']);
});
