import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadApp } from '../dist/modules/app.js';
import { checkOptions, loadEngine } from '../dist/modules/engines.js';
import { shellLine } from '../src/base-command.js';
import { printable } from '../src/output/style.js';
import { clientOf, json, quickCli, quickJson, scratch, scratchFile, startNetwork } from './harness.js';

const packageUrl = (name: string, file = 'index') =>
  new URL(`../../../packages/${name}/dist/${file}.js`, import.meta.url).href;

describe('a wrong call exits with 2 and says what to do', () => {
  test.each([
    ['simulte', 'Unknown command "simulte". Did you mean "simulate"?'],
    ['simulate --option a=b --node 4', 'Unknown flag --node. Did you mean --nodes?'],
    ['simulate --engine hotstuff:fst', 'Did you mean "hotstuff:fast"?'],
    ['simulate --delay 50', '--delay: '],
    ['init --dir x --nodes 0', '--nodes: Expected a whole number, from 1 to 1024, not "0".'],
    ['init --dir x --scheme ed2559', '--scheme: Unknown scheme "ed2559". Did you mean "ed25519"?'],
    ['status --dir nowhere', 'nowhere holds no network'],
    ['node', 'Missing required flag home'],
  ])('%s', async (call, message) => {
    const { code, stdout, stderr } = await quickCli(...call.split(' '), '--json');
    expect(code).toBe(2);
    expect(stderr).toContain(message);
    expect(stderr).not.toContain('    at ');
    expect(JSON.parse(stdout).error.message).toContain(message);
  });
});

test('engines lists each engine once, with its variants', async () => {
  const { engines } = await quickJson('engines');
  expect(engines.map(({ name }) => name)).toEqual([
    'simplex',
    'tendermint',
    'dbft',
    'hotstuff',
    'smartbft',
    'qbft',
  ]);
  expect(engines[3]).toMatchObject({
    package: '@consensus-engines/engine-hotstuff',
    variants: ['fast', 'simple', 'kauri'],
  });
});

test('simulate counts message delays, alike in separate processes and with a trace', async () => {
  const call = ['simulate', '--engine', 'SIMPLEX', '--delay', '50ms', '--blocks', 20];
  const [first, second] = await Promise.all([
    json(...call),
    quickJson(...call, '--trace', join(scratch(), 'run.trace')),
  ]);
  expect(first).toMatchObject({
    safety: 'ok',
    liveness: 'ok',
    finalityMs: { p50: 150 },
    blockIntervalMs: { p50: 100 },
  });
  expect(first.traceHash).toBe(second.traceHash);
});

test('init takes hosts and weights, keeps keys private, and never overwrites them', async () => {
  const dir = scratch();
  const call = [
    'init',
    '--dir',
    dir,
    '--hosts',
    'a.test,b.test,::1',
    '--weights',
    '2,1',
    '--observers',
    1,
    '--threshold',
    '--base-port',
    30000,
  ];
  const { nodes } = await quickJson(...call);
  expect(nodes.map(({ rpc }) => rpc)).toEqual([
    'http://a.test:30001',
    'http://b.test:30011',
    'http://[::1]:30021',
  ]);
  const shares = nodes.map(
    ({ home }) =>
      readdirSync(join(dir, home, 'config')).filter((name) => name.startsWith('threshold')).length,
  );
  expect(shares).toEqual([2, 1, 0]);
  expect(statSync(join(dir, 'admin-key.json')).mode & 0o777).toBe(0o600);

  const key = () => readFileSync(join(dir, 'node0', 'config', 'voting-key.json'), 'utf8');
  const before = key();
  expect(await quickCli(...call)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never overwritten'),
  });
  expect(key()).toBe(before);
});

describe("users' own modules", () => {
  function ownEngine() {
    const folder = join(scratch(), 'my-engine');
    mkdirSync(folder);
    const exports = { '.': { import: './main.js' }, './testing': './forge.js' };
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module', exports }));
    writeFileSync(
      join(folder, 'main.js'),
      `import qbft from '${packageUrl('engine-qbft')}';
       export const variants = [{ ...qbft, name: 'mine' }, { ...qbft, name: 'mine:other' }];`,
    );
    writeFileSync(
      join(folder, 'forge.js'),
      `export { testing } from '${packageUrl('engine-qbft', 'testing')}';`,
    );
    return folder;
  }

  test('an engine loads from a package folder, with its variants and its testing entry', async () => {
    const engine = await loadEngine(`${ownEngine()}:Other`);
    expect(engine.definition.name).toBe('mine:other');
    expect(engine.testing).toHaveProperty('repropose');
    expect((await loadEngine(engine.reference)).definition).toBe(engine.definition);
  });

  test('a home remembers its engine and application', async () => {
    const app = join(scratch(), 'app.mjs');
    writeFileSync(
      app,
      `import { createKvStore } from '${packageUrl('kvstore')}';
       export default () => ({ ...createKvStore(), checkTx: (tx) => ({ code: tx.length > 5 ? 7 : 0 }) });`,
    );
    const testnet = await startNetwork({ nodes: 1, engine: ownEngine() }, app);
    const client = clientOf(testnet, 0);
    expect(await client.commit(Buffer.from('too=long'))).toMatchObject({ code: 7 });
    expect(await client.commit(Buffer.from('a=b'))).toMatchObject({ code: 0 });
    expect(await client.state()).toMatchObject({ engine: 'mine' });
  });

  test('simulate runs an application under the load that its module makes', async () => {
    const app = scratchFile(
      'app.mjs',
      `import { createKvStore } from '${packageUrl('kvstore')}';
       export const transaction = (sequence) => Buffer.from(\`\${sequence % 2 ? 'odd' : 'even'}=\${sequence}\`);
       export default () => ({ ...createKvStore(), checkTx: (tx) => ({ code: tx[0] === 0x65 ? 0 : 7 }) });`,
    );
    const call = ['simulate', '--network', 'lan', '--duration', '1s', '--load', 40];
    const [plain, own] = [await quickJson(...call), await quickJson(...call, '--app', app)];
    expect(own).toMatchObject({ safety: 'ok', liveness: 'ok' });
    expect(own.transactions).toBeCloseTo(plain.transactions / 2, -0.5);
    expect((await quickCli(...call, '--app', 'signed-kvstore')).stderr).toContain(
      'took none of the key=value load',
    );
  });

  test('a module that is neither an engine nor an application is refused in words', async () => {
    const path = join(scratch(), 'wrong.mjs');
    writeFileSync(path, 'export default { name: "wrong" };');
    await expect(loadEngine(path)).rejects.toThrow(/is not an EngineDefinition: it lacks kinds/);
    await expect(loadApp(path)).rejects.toThrow(/must be a function that returns an Application/);
  });

  test('options are typed and checked by the engine', async () => {
    const { definition } = await loadEngine('simplex');
    expect(checkOptions(definition, { 'round-window': '5' })).toEqual({ roundWindow: 5 });
    expect(() => checkOptions(definition, { roundWindw: '5' })).toThrow(/Did you mean "roundWindow"/);
  });
});

test("users' text stays text on a terminal and in a shell", () => {
  expect(printable('a\u001b[2Jb\n')).toBe('a\ufffd[2Jb\n');
  expect(shellLine(['tx', "it's $HOME", 'a=b'])).toBe(`tx 'it'\\''s $HOME' a=b`);
});
