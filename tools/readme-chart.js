/** Makes the README's chart again: runs the comparison, and saves one chart of its report with the page's own button. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { launchBrowser } from './browser.js';

const COMPARE = 'compare --nodes 16 --network wan --bandwidth 100Mbit --no-recovery --out wan.html';
const CHART = 'Client latency';

const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'consensus-chart-'));
try {
  execFileSync(process.execPath, [inRepository('apps/cli/bin/run.js'), ...COMPARE.split(' ')], {
    cwd,
    stdio: 'inherit',
  });
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL(join(cwd, 'wan.html')).href);
    const figure = page.locator('figure', { has: page.locator('h3', { hasText: new RegExp(`^${CHART}`) }) });
    const [download] = await Promise.all([page.waitForEvent('download'), figure.locator('button').click()]);
    await download.saveAs(inRepository('docs/images/latency.svg'));
  } finally {
    await browser.close();
  }
} finally {
  rmSync(cwd, { recursive: true });
}
