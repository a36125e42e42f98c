import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inRoot, root } from './bootstrap/run.js';
import { listProjects, readManifest, withDependencies } from './bootstrap/workspace.js';

const projects = listProjects();
const engines = projects.filter(({ manifest }) => manifest.nx.tags.includes('layer:engine'));
const read = (...parts: string[]) => readFileSync(join(...parts), 'utf8');

test.each(projects)('$manifest.name has a README and the licence', ({ folder, manifest }) => {
  expect(read(folder, 'README.md')).toContain(manifest.name);
  expect(read(folder, 'LICENSE')).toBe(read(root, 'LICENSE'));
});

test('the root bundles all that the command needs, and asks for the same versions', () => {
  const command = projects.filter(({ manifest }) => 'bin' in manifest);
  const needed = withDependencies(command, projects).map(({ manifest }) => manifest);
  const { dependencies, optionalDependencies, bundleDependencies } = readManifest(root);
  const libraries = needed.filter((each) => !('bin' in each));
  expect(bundleDependencies).toEqual(libraries.map(({ name }) => name).sort());

  // Any version of a bundled package will do, so that a release need not edit these.
  const ranges = (declared: object) =>
    Object.entries(declared).map(
      ([name, range]) => `${name}@${bundleDependencies.includes(name) ? '*' : range}`,
    );
  const wanted = needed.flatMap((each) => ranges({ ...each.dependencies, ...each.optionalDependencies }));
  const declared = Object.entries({ ...dependencies, ...optionalDependencies }).map((entry) =>
    entry.join('@'),
  );
  expect(new Set(declared)).toEqual(new Set(wanted));
});

test('an engine installs no storage, network or CLI package', () => {
  const allowed =
    /^(@consensus-engines\/(core|crypto|scheduler)|zod|msgpackr|@noble\/curves|sodium-native|@chainsafe\/blst)$/;
  const names = withDependencies(engines, projects).flatMap(({ manifest }) =>
    Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.peerDependencies }),
  );
  expect(names).toContain('@consensus-engines/crypto');
  expect(names.filter((name) => !allowed.test(name))).toEqual([]);
});

test('the lock file names no registry, so that each user installs from their own', () => {
  expect(read(inRoot('package-lock.json')).match(/"resolved": "\w+:.*/g)).toBeNull();
});
