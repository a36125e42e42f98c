import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, extname, resolve } from 'node:path';
import { InputError, RESULT_VERSION, type ResultSet, type RunResult } from '@consensus-engines/formats';
import { describeMachine } from '@consensus-engines/formats/internal';
import { resultsToCsv } from './csv.js';
import { renderReport } from './report-page.js';

const ENDINGS = ['.json', '.csv', '.html'];

/** Throws if `writeResults` could not write there. Call it before long work, so that none is lost. */
export function checkOutputPath(path: string): void {
  if (!ENDINGS.includes(extname(path).toLowerCase())) {
    throw new InputError(
      'BAD_VALUE',
      `Cannot tell the format of ${JSON.stringify(path)}. End its name in .json, .csv or .html.`,
    );
  }
  if (existsSync(path) && statSync(path).isDirectory()) throw cannotWrite(path, 'it is a folder');
  let folder = dirname(resolve(path));
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory()) throw cannotWrite(path, `${folder} is not a folder`);
  try {
    accessSync(folder, constants.W_OK);
  } catch {
    throw cannotWrite(path, `${folder} is not writable`);
  }
}

/** Writes JSON, CSV or a page, by the path's ending. An earlier file is replaced whole or not at all. */
export function writeResults(path: string, saved: ResultSet | RunResult): void {
  checkOutputPath(path);
  const text = render(extname(path).toLowerCase(), saved);
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(temporary, text);
    renameSync(temporary, path);
  } catch (error) {
    if (existsSync(temporary)) rmSync(temporary);
    throw cannotWrite(path, (error as Error).message);
  }
}

function render(ending: string, saved: ResultSet | RunResult): string {
  if (ending === '.json') return `${JSON.stringify(saved, null, 2)}\n`;
  const set: ResultSet =
    'results' in saved
      ? saved
      : {
          version: RESULT_VERSION,
          machine: saved.machine ?? describeMachine(),
          command: saved.command,
          results: [saved],
        };
  return ending === '.csv' ? resultsToCsv(set.results) : renderReport(set);
}

function cannotWrite(path: string, cause: string): InputError {
  return new InputError('BAD_VALUE', `Cannot write ${path}: ${cause}. Choose another path.`);
}
