// Libraries load on first use, so a process pays in memory and start-up only for its own schemes.
import { createRequire } from 'node:module';
import type * as Modular from '@noble/curves/abstract/modular.js';

/** Since Node 20.19 this also loads ES modules, such as noble's, synchronously. */
export const load: (name: string) => unknown = createRequire(import.meta.url);

export function lazy<T>(create: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= create());
}

/** The backend on the native module `name` or, with one warning where that cannot load, the portable one. */
export function nativeOrPortable<Backend>(
  name: string,
  native: () => Backend,
  portable: () => Backend,
): () => Backend {
  return lazy(() => {
    try {
      return native();
    } catch (error) {
      const reason = (error instanceof Error ? error.message : String(error)).split('\n', 1).join('');
      process.emitWarning(
        `${name} cannot load (${reason}), so the much slower @noble/curves takes its place. ` +
          'For full speed, run "npm install --include=optional" on a platform that it supports.',
        { code: 'CONSENSUS_PORTABLE_CRYPTO' },
      );
      return portable();
    }
  });
}

export const modular = lazy(() => load('@noble/curves/abstract/modular.js') as typeof Modular);
