/** Finds and imports users' own modules. Node's resolver would look beside this file, not in their project. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError } from '@consensus-engines/formats';

export type Exports = Readonly<Record<string, unknown>>;

const CONDITIONS = ['node', 'import', 'default'];

/** The absolute path of a file, a folder or an installed package, as seen from the working folder. */
export function locate(reference: string): string | undefined {
  const path = resolve(reference);
  if (isFile(path) || entryOf(path) !== undefined) return path;
  if (/^[./]/.test(reference)) return undefined;
  const folders = [resolve('index.js'), import.meta.url].flatMap(
    (from) => createRequire(from).resolve.paths(reference) ?? [],
  );
  return folders.map((folder) => join(folder, reference)).find((found) => entryOf(found) !== undefined);
}

/** The file behind a located module, or behind its `subpath` entry. */
export function entryOf(location: string, subpath?: string): string | undefined {
  if (isFile(location)) return subpath === undefined ? location : undefined;
  const { exports, main } = readManifest(location);
  const isBySubpath = isObject(exports) && Object.keys(exports).some((key) => key.startsWith('.'));
  const entries = isBySubpath ? exports : { '.': exports ?? main };
  const target = targetOf(entries[subpath === undefined ? '.' : `./${subpath}`]);
  const guesses = ['js', 'mjs'].map((ending) => `${subpath ?? 'index'}.${ending}`);
  return (target === undefined ? guesses : [target]).map((file) => join(location, file)).find(isFile);
}

export async function importFile(path: string, what: string): Promise<Exports> {
  try {
    return (await import(pathToFileURL(path).href)) as Exports;
  } catch (cause) {
    const remedy = /\.[cm]?ts$/.test(path) ? ' Compile it to JavaScript first.' : '';
    throw Object.assign(
      new InputError('BAD_MODULE', `Cannot load the ${what} ${path}: ${String(cause)}${remedy}`),
      { cause },
    );
  }
}

export function isObject(value: unknown): value is Exports {
  return typeof value === 'object' && value !== null;
}

function targetOf(entry: unknown): string | undefined {
  if (!isObject(entry)) return typeof entry === 'string' ? entry : undefined;
  const condition = Object.keys(entry).find((key) => CONDITIONS.includes(key));
  return condition && targetOf(entry[condition]);
}

function readManifest(folder: string): Exports {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return {};
  try {
    return { ...(JSON.parse(readFileSync(path, 'utf8')) as Exports) };
  } catch (error) {
    throw new InputError('BAD_MODULE', `Cannot read ${path}: ${String(error)}`);
  }
}

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}
