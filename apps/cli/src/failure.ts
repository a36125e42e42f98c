import { inspect } from 'node:util';
import { Errors } from '@oclif/core';
import { paint, printable } from './output/style.js';

/** Codes of the libraries' own errors that mean a wrong call or file, and not a failed run. */
const INPUT_CODES = new Set(['INVALID_GENESIS', 'INVALID_CHANGE', 'OTHER_GENESIS', 'NEWER_VERSION']);

/** Prints why a command ended, and sets the exit code: 2 for a wrong call or input file, else 1. */
export function reportFailure(thrown: unknown, asJson: boolean): void {
  if (thrown instanceof Errors.ExitError) return void (process.exitCode = thrown.oclif.exit);
  const error: Error & { code?: unknown } = thrown instanceof Error ? thrown : new Error(String(thrown));
  const code = typeof error.code === 'string' ? error.code : undefined;
  // Errors from worker threads and node processes keep their name, but not their class.
  const isInput =
    error instanceof Errors.CLIError ||
    ['InputError', 'CryptoError'].includes(error.name) ||
    INPUT_CODES.has(code ?? '');
  const message = error.message
    .replace(/^Parsing (--[\w-]+) \n\t/, '$1: ')
    .replace(/^The following errors? occurred:\s*/, '')
    .replace(/\nSee more help with --help/g, '');

  process.exitCode = isInput ? 2 : 1;
  process.stderr.write(`${paint('red', 'Error:', process.stderr)} ${printable(message)}\n`);
  if (process.env.DEBUG) process.stderr.write(`${inspect(error)}\n`);
  if (asJson) {
    const described = { code: code ?? (isInput ? 'BAD_CALL' : 'FAILED'), message };
    process.stdout.write(`${JSON.stringify({ error: described }, null, 2)}\n`);
  }
}
