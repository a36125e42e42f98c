import { closeSync, openSync, readSync } from 'node:fs';
import { InputError } from './errors.js';
import { formatSize } from './units.js';

const CHUNK_BYTES = 64 * 1024;

const READ_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path.',
  EISDIR: 'it is a folder. Name a file in it.',
  EACCES: 'permission is denied. Check its owner and mode.',
};

/** Stops just past `maxBytes`, so that a huge file or an endless pipe is never read whole. */
export function readBytes(path: string, maxBytes: number): Uint8Array {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const chunks: Uint8Array[] = [];
    for (let total = 0; total <= maxBytes;) {
      const chunk = new Uint8Array(CHUNK_BYTES);
      const length = readSync(file, chunk);
      if (length === 0) break;
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return Buffer.concat(chunks);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError('UNREADABLE_FILE', `Cannot read ${path}: ${READ_PROBLEMS[code] ?? message}`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Text with LF line ends and no byte-order mark, from UTF-8 or UTF-16. */
export function decodeText(input: string | Uint8Array, name: string, maxBytes: number): string {
  if (input.length > maxBytes) {
    throw new InputError(
      'TOO_LARGE',
      `${name} is over the limit of ${formatSize(maxBytes)}. Check that it is the right file.`,
    );
  }
  const text = (typeof input === 'string' ? input : decodeBytes(input, name))
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)))
    .replace(/[\u00A0\u202F]/g, ' ');
  if (text.includes('\0'))
    throw new InputError(
      'BAD_ENCODING',
      `${name} is not UTF-8 or UTF-16 text. Save it as plain text in UTF-8.`,
    );
  // Some DOS tools end a file with Ctrl-Z.
  return text.endsWith('\x1A') ? text.slice(0, -1) : text;
}

function decodeBytes(bytes: Uint8Array, name: string): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lines = new TextDecoder(encoding).decode(bytes).split('\n');
    const line = lines.findIndex((text) => text.includes('\uFFFD')) + 1;
    throw new InputError(
      'BAD_ENCODING',
      `${name}:${line}: this line is not valid ${encoding.toUpperCase()}, and the file does not say which code page it uses. Save it as UTF-8.`,
    );
  }
}

function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}
