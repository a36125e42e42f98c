// Installs the product as its users do, into empty folders. It needs the npm registry: run `npm run test:install`.
import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { inRoot, root } from './bootstrap/run.js';
import { listProjects, readManifest, withDependencies } from './bootstrap/workspace.js';

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });
const scratch = mkdtempSync(join(tmpdir(), 'consensus-install-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function run(cwd: string, program: string, ...args: string[]) {
  const options = { cwd, maxBuffer: Infinity };
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
  return stdout;
}

function emptyProject() {
  const folder = mkdtempSync(join(scratch, 'project-'));
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }\n');
  return folder;
}

function install(project: string, ...args: string[]) {
  return run(
    project,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
    ...args,
  );
}

async function pack(...folders: string[]) {
  const destination = mkdtempSync(join(scratch, 'packed-'));
  const workspaces = folders.map((folder) => `--workspace=${folder}`);
  await run(root, 'npm', 'pack', '--silent', '--pack-destination', destination, ...workspaces);
  return readdirSync(destination).map((name) => join(destination, name));
}

/** The packed files of these libraries and of all that they need. */
function packLibraries(...names: string[]) {
  const projects = listProjects();
  const chosen = projects.filter(({ manifest }) => names.includes(manifest.name.split('/')[1]));
  return pack(...withDependencies(chosen, projects).map(({ folder }) => folder));
}

async function expectWorkingCommand(project: string, consensus: string) {
  const json = async (line: string) =>
    JSON.parse(await run(project, consensus, ...line.split(' '), '--json'));
  const result = await json('testnet --engine simplex --blocks 10 --load 50');
  expect(result).toMatchObject({ nodes: 4, safety: 'ok', liveness: 'ok' });
  expect(result.transactions).toBeGreaterThan(0);
  // These reach for files by path: the worker's program, and the scripts that a page inlines.
  expect(await json('check --seeds 1 --jobs 2')).toMatchObject({ runs: 6, failures: [] });
  await json('compare --engines qbft --nodes 4 --blocks 5 --out report.html');
  expect(readdirSync(project)).toContain('report.html');
}

async function expectLocalInstall(...sources: string[]) {
  const project = emptyProject();
  await install(project, ...sources);
  await expectWorkingCommand(project, join(project, 'node_modules/.bin/consensus'));
}

async function expectGlobalInstall(...args: string[]) {
  const project = emptyProject();
  const prefix = join(project, 'global');
  mkdirSync(prefix);
  await install(project, '--global', '--prefix', prefix, ...args);
  await expectWorkingCommand(project, join(prefix, 'bin/consensus'));
}

describe('the last commit, from its git URL', () => {
  const url = `git+${pathToFileURL(root).href}`;
  test('installs into a project', () => expectLocalInstall(url));
  test('installs globally', () => expectGlobalInstall('--install-links', url));
  test('names the flag that a global install lacks', () =>
    expect(expectGlobalInstall(url)).rejects.toThrow('needs one more flag'));
});

describe('the file that npm pack makes', () => {
  let file: string;
  beforeAll(async () => void ([file] = await pack()));
  test('installs into a project', () => expectLocalInstall(file));
  test('installs globally', () => expectGlobalInstall(file));
});

describe('the packages, packed singly', () => {
  test('give the command', async () => expectLocalInstall(...(await packLibraries('cli'))));

  test('type-check and run the embedding example', async () => {
    const project = emptyProject();
    const { devDependencies } = readManifest(root);
    const tools = ['typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`);
    await install(project, ...(await packLibraries('engine-simplex', 'node')), ...tools);
    copyFileSync(inRoot('examples/embed.ts'), join(project, 'embed.ts'));
    // Without skipLibCheck, so that our declarations are checked too.
    const flags = '--strict --module nodenext --target es2023 --types node'.split(' ');
    await run(project, join(project, 'node_modules/.bin/tsc'), ...flags, 'embed.ts');
    expect(await run(project, process.execPath, 'embed.js')).toContain('node 3 counts 4');
  });
});
