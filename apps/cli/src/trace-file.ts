import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '@consensus-engines/formats';
import type { Genesis, ReplicaListener } from '@consensus-engines/replica';
import { traceRecorder } from '@consensus-engines/sim/internal';

/** A kill loses at most this much of the trace's end. */
const FLUSH_CHARACTERS = 64 * 1024;
const FLUSH_AFTER_MS = 50;

export interface TraceFile {
  listener(genesis: Genesis, node: number): ReplicaListener;
  close(): void;
}

/** A real node appends, so that one file spans its restarts. If a write fails the trace ends, and the node goes on. */
export function openTrace(path: string, { append }: { readonly append: boolean }): TraceFile {
  let descriptor: number | null = openFile(path, append);
  let unwritten = '';
  let timer: NodeJS.Timeout | undefined;

  function flush(): void {
    clearTimeout(timer);
    timer = undefined;
    try {
      if (descriptor !== null) writeFileSync(descriptor, unwritten);
    } catch (error) {
      process.stderr.write(
        `Warning: The trace ends here, as ${path} cannot be written: ${(error as Error).message}\n`,
      );
      release();
    }
    unwritten = '';
  }

  function release(): void {
    if (descriptor !== null) closeSync(descriptor);
    descriptor = null;
    process.off('exit', flush);
  }

  function write(text: string): void {
    unwritten += text;
    if (unwritten.length >= FLUSH_CHARACTERS) flush();
    else timer ??= setTimeout(flush, FLUSH_AFTER_MS).unref();
  }

  process.on('exit', flush);
  return {
    listener: (genesis, node) => traceRecorder(write, genesis, node),
    close() {
      flush();
      release();
    },
  };
}

function openFile(path: string, append: boolean): number {
  try {
    mkdirSync(dirname(path), { recursive: true });
    return openSync(path, append ? 'a' : 'w');
  } catch (error) {
    throw new InputError(
      'BAD_VALUE',
      `--trace: Cannot write ${path} (${(error as NodeJS.ErrnoException).code}). Name a file in a writable folder.`,
    );
  }
}
