// Emits every package in one run of the native compiler, without checking types: `npm run typecheck` does that.
// A fingerprint of file sizes and times skips even that run when nothing has changed.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot, say, tool } from './run.js';
import { listProjects } from './workspace.js';

const STAMP = inRoot('.nx', 'built');
const SHARED_INPUTS = ['package-lock.json', 'tsconfig.base.json'];
const PROJECT_INPUTS = ['src', 'package.json', 'tsconfig.json'];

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
  const projects = listProjects().map(({ folder }) => folder);
  const sources = projects.flatMap((project) => PROJECT_INPUTS.map((name) => join(project, name)));
  // Taken before the build, so that an edit made during it is noticed next time.
  const inputs = fingerprint([...SHARED_INPUTS.map((name) => inRoot(name)), ...sources]);
  const stamp = () => `${inputs} ${fingerprint(projects.map((project) => join(project, 'dist')))}\n`;
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stamp()) return;

  say('Building...');
  projects.forEach(removeOrphans);
  // One builder takes the projects in the order given, so each finds the declarations of its dependencies.
  tool('The build', '@typescript/native', [
    '--build',
    '--force',
    '--noCheck',
    '--builders',
    '1',
    ...projects,
  ]);
  mkdirSync(inRoot('.nx'), { recursive: true });
  writeFileSync(STAMP, stamp());
}
