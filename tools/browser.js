/** Finds and starts a Chromium that is already installed, for the tests of pages and the README's chart. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const ON_MACOS = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';

export const NO_BROWSER = 'No Chromium or Chrome was found. Install one, or set CHROME_PATH to its program.';

export function findBrowser() {
  const { CHROME_PATH, PATH = '' } = process.env;
  const onPath = PATH.split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  return (CHROME_PATH ? [CHROME_PATH] : [...onPath, ON_MACOS, chromium.executablePath()]).find(existsSync);
}

export function launchBrowser() {
  const executablePath = findBrowser();
  if (executablePath === undefined) throw new Error(NO_BROWSER);
  return chromium.launch({ executablePath });
}
