// Writes transpiled copies into a scratch folder. Each function returns a map from a module's URL to its copy.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

// Importing it as a module would first scan all of its text for exports.
const ts = createRequire(import.meta.url)('typescript');
let written = 0;

function writeCopy(source, scratch) {
  const compilerOptions = { module: 'esnext', target: 'es2023', verbatimModuleSyntax: true };
  const path = join(scratch, `${written++}.js`);
  writeFileSync(path, ts.transpileModule(source, { compilerOptions }).outputText);
  return path;
}

/** Where the built form of a source file is loaded from. */
function builtUrl(path) {
  return pathToFileURL(path)
    .href.replace(/(\/packages\/[^/]+)\/src\/(?!.*\/packages\/)/, '$1/dist/')
    .replace(/\.ts$/, '.js');
}

/** The list of mutants, and whatever it may import from its folder. */
export function copyTestHelpers(packageFolder, scratch) {
  const folder = join(packageFolder, 'test');
  const files = readdirSync(folder, { recursive: true }).filter((file) => /(?<!\.test)\.ts$/.test(file));
  const paths = files.map((file) => join(folder, file));
  return Object.fromEntries(
    paths.map((path) => [builtUrl(path), writeCopy(readFileSync(path, 'utf8'), scratch)]),
  );
}

export function copyMutated(packageFolder, mutant, scratch) {
  const sources = new Map();
  for (const { file, find, replace } of [mutant, ...(mutant.also ?? [])]) {
    const path = resolve(packageFolder, file);
    const source = sources.get(path) ?? (existsSync(path) ? readFileSync(path, 'utf8') : '');
    // A formatter may break lines elsewhere without making a mutant stale.
    const pattern = new RegExp(find.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replace(/\s+/g, '\\s+'), 'g');
    const count = source.match(pattern)?.length ?? 0;
    if (count !== 1) {
      const message = `${file} holds its text ${count} times, not once: ${JSON.stringify(find)}`;
      throw Object.assign(new Error(message), { code: 'STALE' });
    }
    sources.set(
      path,
      source.replace(pattern, () => replace),
    );
  }
  return Object.fromEntries(
    [...sources].map(([path, source]) => [builtUrl(path), writeCopy(source, scratch)]),
  );
}
