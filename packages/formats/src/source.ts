import { InputError, type InputErrorCode } from './errors.js';

export type KeyPath = readonly PropertyKey[];

/** Where a value came from, so that an error can point at it. */
export interface Source {
  readonly name: string;
  /** The line of the deepest part of `path` that the file has. */
  lineOf?(path: KeyPath): number | undefined;
}

/** Gives `file:line: key: message`. */
export function errorAt(source: Source, path: KeyPath, code: InputErrorCode, message: string): InputError {
  const line = source.lineOf?.(path);
  const place = line === undefined ? source.name : `${source.name}:${line}`;
  const key = path
    .map((part) =>
      typeof part === 'number' ? `[${part}]` : `.${JSON.stringify(String(part).slice(0, 60)).slice(1, -1)}`,
    )
    .join('')
    .replace(/^\./, '');
  return new InputError(code, [place, key, message].filter((part) => part !== '').join(': '));
}

/** Runs `read`, and adds the place to any input error that it throws. */
export function readAt<Value>(source: Source, path: KeyPath, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? errorAt(source, path, error.code, error.message) : error;
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}
