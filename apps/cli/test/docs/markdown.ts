import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));
const FENCE = /^ *```(\w*)\n([^]*?)^ *```$/gm;

export const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder: string) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`);

export const GUIDES = filesIn('docs').filter((path) => path.endsWith('.md'));
export const PAGES = [
  'README.md',
  ...GUIDES,
  ...['packages', 'apps', 'examples']
    .flatMap(filesIn)
    .map((folder) => `${folder}/README.md`)
    .filter((path) => existsSync(join(ROOT, path))),
];

export function blocksOf(page: string) {
  return [...read(page).matchAll(FENCE)].map(([, language, text]) => ({ language, text }));
}

/** A shell block's commands, one to a line and without comments, as an installed `consensus` would take them. */
export function commandsIn(text: string) {
  return text
    .replaceAll(/\s*\\\n\s*/g, ' ')
    .split('\n')
    .map((line) => line.replace(/(^|\s)#.*/, '').trim())
    .map((line) => line.replace(/^npx (?=consensus )/, '').replace(/^npm start( --)?/, 'consensus testnet'))
    .filter((line) => line !== '');
}

const proseOf = (page: string) => read(page).replaceAll(FENCE, '');

export function relativeLinksOf(page: string) {
  const links = [...proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
  return links.filter((target) => !/^[a-z]+:/.test(target));
}

/** As GitHub makes them from headings. */
export function anchorsOf(page: string) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}
