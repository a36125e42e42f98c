import type { Browser, Page } from 'playwright-core';
import { afterAll, expect, test } from 'vitest';
import { findBrowser, launchBrowser, NO_BROWSER } from '../../../tools/browser.js';

const isSkipped = findBrowser() === undefined && process.env.CI !== 'true';
if (isSkipped) process.stderr.write(`Skipping the tests of pages. ${NO_BROWSER}\n`);

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/**
 * A test in Chromium, which fails on any console error, dialog, or request that leaves the page's own origin.
 * Without a browser it is skipped, but under CI=true it fails.
 */
export function pageTest(name: string, body: (open: (url: string) => Promise<Page>) => Promise<void>) {
  test(name, { timeout: 240_000 }, async ({ skip }) => {
    if (isSkipped) skip(NO_BROWSER);
    const page = await (await (browser ??= launchBrowser())).newPage();
    const troubles: string[] = [];
    page.setDefaultTimeout(60_000);
    page.on('console', (message) => {
      if (['error', 'warning'].includes(message.type())) troubles.push(message.text());
    });
    page.on('pageerror', (error) => troubles.push(String(error.stack)));
    page.on('dialog', (dialog) => (troubles.push(`dialog: ${dialog.message()}`), dialog.dismiss()));
    try {
      await body(async (url) => {
        const own = url.startsWith('file:') ? url : `${new URL(url).origin}/`;
        page.on('request', (request) => {
          if (![own, 'data:', 'blob:'].some((start) => request.url().startsWith(start)))
            troubles.push(`request to ${request.url()}`);
        });
        await page.goto(url);
        return page;
      });
      expect(troubles).toEqual([]);
    } finally {
      await page.close();
    }
  });
}

export async function expectToFitPhone(page: Page) {
  await page.setViewportSize({ width: 360, height: 800 });
  await page.waitForFunction(() => document.documentElement.scrollWidth <= 360);
}
