import { type Application, withSignedRequests } from '@consensus-engines/core';
import { InputError } from '@consensus-engines/formats';
import { createKvStore } from '@consensus-engines/kvstore';
import { entryOf, importFile, isObject, locate } from './locate.js';

export interface LoadedApp {
  /** Makes a fresh instance. */
  readonly create: () => Application;
  /** The module's optional `transaction` export, which makes the load. Each must differ from all others. */
  readonly transaction?: (sequence: number, sizeBytes: number) => Uint8Array;
  /** Loads it again in any working folder. Undefined for the plain key-value store. */
  readonly reference?: string;
}

const KVSTORE = 'kvstore';
const SIGNED_KVSTORE = 'signed-kvstore';
const REQUIRED_CALLS = ['initChain', 'checkTx', 'finalizeBlock', 'query'];

/** `reference` is a path, a package name or a built-in name. Without one, this gives the key-value store. */
export async function loadApp(reference?: string): Promise<LoadedApp> {
  if (reference === undefined || reference === KVSTORE) return { create: () => createKvStore() };
  if (reference === SIGNED_KVSTORE) return { create: () => withSignedRequests(createKvStore()), reference };
  const location = locate(reference);
  if (location === undefined) {
    throw new InputError(
      'BAD_MODULE',
      `There is no application at ${reference}. Give --app the path of a JavaScript module.`,
    );
  }
  const { default: make, transaction } = await importFile(entryOf(location) ?? location, 'application');
  if (typeof make !== 'function') {
    throw new InputError(
      'BAD_MODULE',
      `The default export of ${location} must be a function that returns an Application.`,
    );
  }
  return {
    create: () => checked(make(), location),
    transaction: typeof transaction === 'function' ? (transaction as LoadedApp['transaction']) : undefined,
    reference: location,
  };
}

function checked(app: unknown, location: string): Application {
  const missing = REQUIRED_CALLS.filter((call) => !isObject(app) || typeof app[call] !== 'function');
  if (missing.length === 0) return app as Application;
  const hint =
    app instanceof Promise ? ' Return the application itself, and do slow work in initChain or info.' : '';
  throw new InputError('BAD_MODULE', `The application from ${location} lacks ${missing.join(', ')}.${hint}`);
}
