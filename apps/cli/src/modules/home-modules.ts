/** A home remembers the user's own engines and application, so that its node starts again without flags. */
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '@consensus-engines/formats';
import { readDocument } from '@consensus-engines/formats/internal';
import { homePaths } from '@consensus-engines/node/internal';
import { z } from 'zod';
import { type LoadedEngine, loadBuiltInVariants, loadVariants } from './engines.js';

const MODULES_VERSION = 1;

const modulesSchema = z.strictObject({
  version: z.literal(MODULES_VERSION),
  /** Absolute paths. */
  engines: z.array(z.string()).default([]),
  app: z.string().optional(),
});

export type HomeModules = Omit<z.output<typeof modulesSchema>, 'version'>;

function pathOf(home: string): string {
  return join(homePaths(home).configFolder, 'modules.json');
}

export function readModules(home: string): HomeModules {
  const path = pathOf(home);
  return existsSync(path) ? readDocument(path, modulesSchema, { version: MODULES_VERSION }) : { engines: [] };
}

/** Writes nothing for a home that needs only built-in parts. */
export function rememberModules(
  home: string,
  engines: readonly LoadedEngine[],
  app: string | undefined,
): void {
  const own = [...new Set(engines.filter(({ builtIn }) => !builtIn).map((engine) => engine.package))];
  if (own.length === 0 && app === undefined) return;
  writeFileSync(
    pathOf(home),
    `${JSON.stringify({ version: MODULES_VERSION, engines: own, app }, null, 2)}\n`,
  );
}

/**
 * Every engine that a chain may use: the user's own with all their variants, then the built-in ones.
 * An own engine takes the place of a built-in one of the same name.
 */
export async function installedEngines(references: readonly string[]): Promise<LoadedEngine[]> {
  const all = (await Promise.all([...references.map(loadVariants), loadBuiltInVariants()])).flat();
  return all.filter(
    (engine, index) =>
      all.findIndex(({ definition }) => definition.name === engine.definition.name) === index,
  );
}

/** `given` comes from --engine, and takes the place of what the home remembers. */
export async function enginesOfHome(home: string, given: readonly string[] = []): Promise<LoadedEngine[]> {
  if (given.length > 0) return installedEngines(given);
  try {
    return await installedEngines(readModules(home).engines);
  } catch (error) {
    if (!(error instanceof InputError) || error.code !== 'UNKNOWN_NAME') throw error;
    throw new InputError(
      error.code,
      `${pathOf(home)}: ${error.message} If it has moved, give its new path with --engine.`,
    );
  }
}
