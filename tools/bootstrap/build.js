// Nx rebuilds only the packages that changed, but takes a second to find that none did.
// A fingerprint of file sizes and times answers that case in milliseconds.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { inRoot, nx, say } from './run.js';

const STAMP = inRoot('.nx', 'built');
const SHARED_INPUTS = ['package-lock.json', 'tsconfig.base.json', 'nx.json'];
const NOT_INPUTS = new Set(['dist', 'node_modules', 'test', 'README.md']);

function children(folder) {
  return statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(folder).sort() : [];
}

function filesUnder(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined) return [];
  if (!stats.isDirectory()) return [{ path, size: stats.size, modifiedMs: stats.mtimeMs }];
  return children(path).flatMap((name) => filesUnder(join(path, name)));
}

function fingerprint(paths) {
  return createHash('sha256')
    .update(JSON.stringify(paths.flatMap(filesUnder)))
    .digest('hex');
}

/** tsc leaves the output of a deleted source behind, where it would be packed or run as a command. */
function removeOrphans(project) {
  const dist = join(project, 'dist');
  for (const { path } of filesUnder(dist)) {
    if (!path.endsWith('.d.ts')) continue;
    const stem = path.slice(dist.length, -'.d.ts'.length);
    if (existsSync(join(project, 'src', `${stem}.ts`))) continue;
    for (const extension of ['.js', '.d.ts']) rmSync(join(dist, stem + extension), { force: true });
  }
}

export function build() {
  const projects = ['packages', 'apps'].flatMap((group) =>
    children(inRoot(group)).map((name) => inRoot(group, name)),
  );
  const sources = projects.flatMap((project) =>
    children(project)
      .filter((name) => !NOT_INPUTS.has(name))
      .map((name) => join(project, name)),
  );
  // Taken before the build, so that an edit made during it is noticed next time.
  const inputs = fingerprint([...SHARED_INPUTS.map((name) => inRoot(name)), ...sources]);
  const stamp = () => `${inputs} ${fingerprint(projects.map((project) => join(project, 'dist')))}\n`;
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stamp()) return;

  say('Building...');
  projects.forEach(removeOrphans);
  nx('The build', [
    'run-many',
    '--target=build',
    `--parallel=${availableParallelism()}`,
    '--output-style=static',
  ]);
  mkdirSync(inRoot('.nx'), { recursive: true });
  writeFileSync(STAMP, stamp());
}
