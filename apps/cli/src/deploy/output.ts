import { chmodSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError } from '@consensus-engines/formats';
import { stringify } from 'yaml';

export interface OutputFile {
  /** Relative to the output folder. */
  readonly path: string;
  readonly text: string;
  readonly mode?: number;
}

export interface Output {
  readonly files: readonly OutputFile[];
  /** Only its owner can enter this folder, but all can read what is mounted from inside it. */
  readonly privateFolder?: string;
}

/** Kubernetes reads YAML 1.1, where a bare `no` or `1:30` is not text. */
export function toYaml(documents: readonly object[]): string {
  const options = { compat: 'yaml-1.1', aliasDuplicateObjects: false, lineWidth: 0 };
  return documents.map((document) => stringify(document, options)).join('---\n');
}

/** Writes nothing if a file exists with other content, as that may be edits or another network's keys. */
export function writeOutput(folder: string, { files, privateFolder }: Output): string[] {
  if (statSync(folder, { throwIfNoEntry: false })?.isFile())
    throw new InputError('BAD_VALUE', `--out: ${folder} is a file. Name a folder.`);
  const placed = files.map((file) => ({ ...file, path: join(folder, file.path) }));
  const taken = placed.find(({ path, text }) => existsSync(path) && readFileSync(path, 'utf8') !== text);
  if (taken !== undefined) {
    throw new InputError(
      'ALREADY_EXISTS',
      `${taken.path} already exists with other content. Move it away, or choose another --out.`,
    );
  }
  if (privateFolder !== undefined) makeFolder(join(folder, privateFolder), 0o700);
  for (const { path, text, mode } of placed) {
    if (privateFolder !== undefined && path.startsWith(join(folder, privateFolder, '/')))
      makeFolder(dirname(path), 0o755);
    else mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { mode });
    if (mode !== undefined) chmodSync(path, mode);
  }
  return placed.map(({ path }) => path);
}

/** Whatever the umask, and also if it exists. */
function makeFolder(path: string, mode: number): void {
  mkdirSync(path, { recursive: true });
  chmodSync(path, mode);
}
