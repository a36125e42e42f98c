import { describe, expect, onTestFinished, test } from 'vitest';
import { isLong } from '../harness.js';
import { blocksOf, commandsIn, GUIDES } from './markdown.js';
import { Reader } from './reader.js';

const TIMEOUT_MS = 600_000;

/** They install, build or test, need other machines, or take all of this one. */
const NOT_TYPED = /^(npm|git|docker|kubectl|ssh|scp) |--(attach|baseline|saturate)/;
/** A page shows this one failing. */
const FORKS = /^consensus twins .*--twins 2/;

/** Flags that replace a command's own, or are added, to keep its run short. */
const SHORTER: Record<string, Record<string, string>> = {
  check: { seeds: '1', jobs: '1' },
  twins: { limit: '20', jobs: '1', shrink: '0' },
  compare: { nodes: '4', duration: '1s', load: '20', jobs: '1' },
  simulate: { duration: '1s', load: '20' },
  testnet: { load: '1' },
  bench: { engines: 'simplex', nodes: '4', duration: '1s', 'warm-up': '500ms', repeats: '1' },
};

/** What a page takes for granted, as commands. */
const SET_UP: Record<string, string[]> = {
  'docs/rpc.md': ['consensus testnet --nodes 1'],
  'docs/embedding.md': ['consensus init --nodes 1 --dir net', 'consensus init --nodes 1 --dir ledger'],
  'docs/testing.md': ['consensus init --nodes 1 --dir net'],
};

const NODE_IMPORTS = `
  import { simplex } from '@consensus-engines/engine-simplex';
  import * as nodes from '@consensus-engines/node';`;

/** Makes a program of a fragment, which is known by a piece of its text, and checks its outcome. */
const AROUND: Record<string, (fragment: string) => string> = {
  'connectComet(': (fragment) => `${fragment} expect(height).toBeGreaterThan(0);`,
  'signRequest({': (fragment) => `${NODE_IMPORTS}
    import { readKeyFile } from '@consensus-engines/crypto';
    import createLedger from './examples/ledger.js';
    const node = await nodes.startNode({ home: 'ledger/node0', engines: [simplex], app: createLedger() });
    const [{ chainId }, account] = [node.genesis, 'a'.repeat(64)];
    const clientKey = readKeyFile('ledger/admin-key.json').key;
    ${fragment}
    const { value } = await node.query({ path: '', data: Buffer.from(account) });
    await node.stop();
    expect(String(value)).toBe('70');`,
  'app: createCounter()': (fragment) => `import createCounter from './block0.ts';
    ${fragment} expect([height > 0, result.code]).toEqual([true, 0]);`,
  'byzantineEngine(': (fragment) => `${NODE_IMPORTS}
    import { testing } from '@consensus-engines/engine-simplex/testing';
    import { createKvStore } from '@consensus-engines/kvstore';
    const [home, engines, app] = ['net/node0', [simplex], createKvStore()];
    const startNode = async (options) => (await nodes.startNode(options)).stop();
    ${fragment}`,
  'await simulate(': (fragment) =>
    `${fragment} expect(result).toMatchObject({ safety: 'ok', liveness: 'ok' });`,
  'new Interaction(': (fragment) => `
    import { simplex } from '@consensus-engines/engine-simplex';
    import { Interaction } from '@consensus-engines/sim';
    ${fragment}
    expect(run.violations[0].checker).toBe('agreement');`,
};

const isCode = (language: string) => language === 'js' || language === 'ts';
const declaresTests = (text: string) => text.includes("from '@consensus-engines/conformance'");

function shortened(line: string) {
  return Object.entries(SHORTER[line.split(' ')[1]] ?? {}).reduce(
    (text, [flag, value]) =>
      text.replace(new RegExp(` --${flag} \\S+`), '').replace(/^\S+ \S+/, `$& --${flag} ${value}`),
    line,
  );
}

function programOf(text: string) {
  const around = Object.entries(AROUND).find(([piece]) => text.includes(piece))?.[1];
  return around === undefined ? text : `import { expect } from 'vitest';\n${around(text)}`;
}

describe.each(['README.md', ...GUIDES])('%s', async (page) => {
  const blocks = blocksOf(page).filter(({ language }) => language === 'sh' || isCode(language));
  const steps = blocks.filter(({ text }) => !declaresTests(text));
  if (steps.length === 0) return test.skip('shows nothing to run');

  test.runIf(isLong || page === 'README.md')('works as shown', { timeout: TIMEOUT_MS }, async () => {
    const reader = new Reader();
    onTestFinished(() => reader.interrupt());
    for (const line of SET_UP[page] ?? []) await reader.type(line);
    for (const { language, text } of steps) {
      if (isCode(language)) await expect(reader.run(programOf(text))).resolves.toBeDefined();
      const lines = language === 'sh' ? commandsIn(text).filter((line) => !NOT_TYPED.test(line)) : [];
      for (const line of lines) await reader.type(shortened(line), FORKS.test(line) ? 1 : 0);
    }
  });

  for (const { text } of blocks) if (declaresTests(text)) await new Reader().run(text);
});
