import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Parser } from '@oclif/core';
import { expect, test } from 'vitest';
import { inProcess } from '../harness.js';
import { anchorsOf, blocksOf, commandsIn, GUIDES, PAGES, read, relativeLinksOf, ROOT } from './markdown.js';

const COMMANDS = readdirSync(join(ROOT, 'apps/cli/src/commands')).map((file) => file.replace(/\.ts$/, ''));

/** Puts a call through the command's own parser, and runs nothing. */
async function expectToParse(line: string) {
  const words = line
    .match(/"[^"]*\$\(.*?\)"|'[^']*'|"[^"]*"|\S+/g)!
    .map((word) => word.replace(/^(['"])(.*)\1$/, '$2'));
  const end = words.findIndex((word) => /^(\d?>|[|&;])/.test(word));
  const [, name, ...argv] = end < 0 ? words : words.slice(0, end);
  if (name === '--help' || name === '--version') return;
  expect(COMMANDS, line).toContain(name);
  if (argv.includes('--help')) return;
  const { flags = {}, args, strict } = (await import(`../../dist/commands/${name}.js`)).default;
  const own = argv.filter((word) => word !== '--json');
  const named = own
    .slice(0, own.includes('--') ? own.indexOf('--') : undefined)
    .filter((word) => word.startsWith('--'));
  const known = Object.entries<{ aliases?: string[] }>(flags).flatMap(([flag, { aliases = [] }]) => [
    flag,
    ...aliases,
  ]);
  for (const flag of named)
    expect([...known, ...known.map((each) => `no-${each}`)], line).toContain(flag.replace(/^--|=.*/g, ''));
  await expect(Parser.parse(own, { flags, args, strict }), line).resolves.toBeDefined();
}

test.each(PAGES)('the links of %s resolve', (page) => {
  const broken = relativeLinksOf(page).filter((link) => {
    const [file, anchor] = link.split('#');
    const target = file === '' ? page : join(dirname(page), file);
    return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test.each(PAGES)('the commands in %s exist, and take the flags shown', async (page) => {
  const scripts = Object.keys(JSON.parse(read('package.json')).scripts);
  const shell = blocksOf(page).filter(({ language }) => language === 'sh');
  for (const line of shell.flatMap(({ text }) => commandsIn(text))) {
    if (line.startsWith('consensus ')) await expectToParse(line);
  }
  for (const [, script] of read(page).matchAll(/npm run ([\w:-]+)/g)) expect(scripts).toContain(script);
});

test('the README lists every guide, and the reference every command', () => {
  expect(relativeLinksOf('README.md')).toEqual(expect.arrayContaining(GUIDES));
  const [overview] = read('docs/cli.md').split('\n## ');
  expect(COMMANDS.filter((name) => !new RegExp(`\`${name}[\` ]`).test(overview))).toEqual([]);
});

test.each(COMMANDS)('%s --help has examples, which parse', async (name) => {
  const { code, stdout } = await inProcess(name, '--help');
  expect(code).toBe(0);
  expect(stdout).toMatch(new RegExp(`EXAMPLES\\n.*consensus ${name}`));
  const { examples } = (await import(`../../dist/commands/${name}.js`)).default;
  for (const example of examples) await expectToParse(example);
});
