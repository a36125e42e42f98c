/** The one list of the built-in engines, and the loader of everyone else's. It works in any thread or process. */
import type { EngineDefinition } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import { InputError } from '@consensus-engines/formats';
import { checkValue, matchName, nearest } from '@consensus-engines/formats/internal';
import { entryOf, type Exports, importFile, isObject, locate } from './locate.js';

export interface LoadedEngine {
  readonly definition: EngineDefinition;
  /** What the Byzantine strategies need. Someone else's engine may have none. */
  readonly testing?: EngineTesting;
  /** Loads this engine again, in any working folder: a built-in name, or an absolute path. */
  readonly reference: string;
  /** The package's name, or the path of someone else's module. */
  readonly package: string;
  readonly builtIn: boolean;
}

const PACKAGES = {
  simplex: () => [
    import('@consensus-engines/engine-simplex'),
    import('@consensus-engines/engine-simplex/testing'),
  ],
  tendermint: () => [
    import('@consensus-engines/engine-tendermint'),
    import('@consensus-engines/engine-tendermint/testing'),
  ],
  dbft: () => [import('@consensus-engines/engine-dbft'), import('@consensus-engines/engine-dbft/testing')],
  hotstuff: () => [
    import('@consensus-engines/engine-hotstuff'),
    import('@consensus-engines/engine-hotstuff/testing'),
  ],
  smartbft: () => [
    import('@consensus-engines/engine-smartbft'),
    import('@consensus-engines/engine-smartbft/testing'),
  ],
  qbft: () => [import('@consensus-engines/engine-qbft'), import('@consensus-engines/engine-qbft/testing')],
} satisfies Record<string, () => Promise<Exports>[]>;

type BuiltInName = keyof typeof PACKAGES;

/** Each built-in engine once, without its variants. */
export const BUILT_IN_ENGINES = Object.keys(PACKAGES) as readonly BuiltInName[];
export const DEFAULT_ENGINE: BuiltInName = 'simplex';

/** Names that users may give to a default variant. */
const ALIASES: Readonly<Record<string, string>> = { 'hotstuff:chained': 'hotstuff' };
const DEFINITION_CALLS = ['create', 'describe', 'slotOf', 'verifyFinality', 'verifyEvidence'];
const DEFINITION_FIELDS = ['name', 'kinds', 'options', 'message', 'record'];

/** `reference` is a built-in name in any case, a path or a package name, each with an optional `:variant`. */
export async function loadEngine(reference: string): Promise<LoadedEngine> {
  const variants = await loadVariants(reference);
  const { variant } = split(reference);
  const names = variants.map(({ definition }) => definition.name);
  const [base] = (names[0] ?? '').split(':');
  const wanted =
    variant === undefined ? (names[0] ?? '') : names.includes(variant) ? variant : `${base}:${variant}`;
  const name = matchName(ALIASES[wanted.toLowerCase()] ?? wanted, names, 'engine');
  return variants[names.indexOf(name)] as LoadedEngine;
}

/** In the order given, without repeats. By default, each built-in engine once. */
export async function loadEngines(references: readonly string[] = BUILT_IN_ENGINES): Promise<LoadedEngine[]> {
  const byName = new Map<string, LoadedEngine>();
  for (const reference of references) {
    const engine = await loadEngine(reference);
    const { name } = engine.definition;
    const other = byName.get(name) ?? engine;
    if (other.definition !== engine.definition) {
      throw new InputError(
        'AMBIGUOUS',
        `${other.package} and ${engine.package} both hold an engine named "${name}". Rename one.`,
      );
    }
    byName.set(name, engine);
  }
  return [...byName.values()];
}

/** Every variant of every built-in engine. */
export async function loadBuiltInVariants(): Promise<LoadedEngine[]> {
  return (await Promise.all(BUILT_IN_ENGINES.map(loadVariants))).flat();
}

/** All the engines in the module that `reference` names, the default one first. */
export async function loadVariants(reference: string): Promise<LoadedEngine[]> {
  const { module } = split(reference);
  const builtIn = builtInNamed(module);
  if (builtIn !== undefined) {
    const [main = {}, { testing } = {}] = await Promise.all<Exports>(PACKAGES[builtIn]());
    return definitionsIn(main, builtIn).map((definition) => ({
      definition,
      testing: testing as EngineTesting,
      reference: definition.name,
      package: `@consensus-engines/engine-${builtIn}`,
      builtIn: true,
    }));
  }
  const location = locate(module);
  if (location === undefined) throw unknownEngine(module);
  const main = await importFile(entryOf(location) ?? location, 'engine');
  const testing = (main.testing ?? (await importTesting(location))) as EngineTesting | undefined;
  return definitionsIn(main, location).map((definition, index) => ({
    definition,
    testing,
    reference: index === 0 ? location : `${location}:${definition.name.split(':').at(-1)}`,
    package: location,
    builtIn: false,
  }));
}

/** Options from flags or a file, checked and typed. Defaults stay out, so that they remain the engine's. */
export function checkOptions(
  { name, options }: EngineDefinition,
  given: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  const checked = checkValue(given, options, `Options of ${name}`) as Record<string, unknown>;
  const fold = (key: string): string => key.toLowerCase().replace(/[\s_-]/g, '');
  const givenKeys = new Set(Object.keys(given).map(fold));
  return Object.fromEntries(Object.entries(checked).filter(([key]) => givenKeys.has(fold(key))));
}

function builtInNamed(name: string): BuiltInName | undefined {
  return BUILT_IN_ENGINES.find((known) => known === name.trim().toLowerCase().split(':')[0]);
}

function split(reference: string): { module: string; variant?: string } {
  const [, module, variant] = /^(..+):([^:/\\]+)$/.exec(reference) ?? [];
  return module === undefined ? { module: reference } : { module, variant };
}

async function importTesting(location: string): Promise<unknown> {
  const path = entryOf(location, 'testing');
  const entry = path === undefined ? {} : await importFile(path, "engine's testing entry");
  return entry.testing ?? entry.default;
}

function definitionsIn(exports: Exports, where: string): EngineDefinition[] {
  const variants: unknown[] = Array.isArray(exports.variants) ? exports.variants : [];
  const found = [...new Set([exports.default, ...variants])].filter((value) => value !== undefined);
  if (found.length === 0) {
    throw new InputError(
      'BAD_MODULE',
      `${where} exports no engine. Make an EngineDefinition its default export, or export a list named "variants".`,
    );
  }
  for (const value of found) {
    const fields = isObject(value) ? value : {};
    const missing = [
      ...DEFINITION_FIELDS.filter((key) => fields[key] === undefined),
      ...DEFINITION_CALLS.filter((key) => typeof fields[key] !== 'function'),
    ];
    if (missing.length > 0) {
      throw new InputError(
        'BAD_MODULE',
        `What ${where} exports is not an EngineDefinition: it lacks ${missing.join(', ')}.`,
      );
    }
  }
  return found as EngineDefinition[];
}

function unknownEngine(module: string): InputError {
  const close = nearest(module, BUILT_IN_ENGINES);
  const remedy = /^[./]/.test(module)
    ? 'No such file or package folder exists. Check the path, and that the package is built.'
    : close
      ? `Did you mean "${close}"?`
      : `Choose from ${BUILT_IN_ENGINES.join(', ')}, or give the path or name of an installed package.`;
  return new InputError('UNKNOWN_NAME', `Unknown engine ${JSON.stringify(module)}. ${remedy}`);
}
