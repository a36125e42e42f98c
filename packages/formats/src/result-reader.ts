import { openDocument, validate } from './document.js';
import { type Machine, RESULT_VERSION, resultSetSchema, type RunResult, runResultSchema } from './results.js';
import { isRecord } from './source.js';
import { readBytes } from './text.js';

const MAX_RESULT_BYTES = 128 * 2 ** 20;

/** Reads a saved run or a saved set of runs. Fields added later within a version are skipped. */
export function readResults(path: string): { machine?: Machine; command?: string; results: RunResult[] } {
  const options = {
    name: path,
    version: RESULT_VERSION,
    maxBytes: MAX_RESULT_BYTES,
    ignoreUnknownKeys: true,
  };
  const document = openDocument(readBytes(path, MAX_RESULT_BYTES), options);
  if (isRecord(document.value) && 'results' in document.value)
    return validate(document, resultSetSchema, options);
  const run = validate(document, runResultSchema, options);
  return { ...(run.machine && { machine: run.machine }), results: [run] };
}
