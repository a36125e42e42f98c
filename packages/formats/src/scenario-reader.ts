/** From a file, a built-in name or code, with overrides on top, to a checked scenario. */
import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { BUILT_IN_SCENARIOS } from './built-in-scenarios.js';
import { MAX_DOCUMENT_BYTES, openDocument, validate } from './document.js';
import { InputError, quote } from './errors.js';
import { readMatrix } from './matrix.js';
import { foldName, suggest } from './names.js';
import { checkScenario } from './scenario-checks.js';
import { applyDefaults, DEFAULT_NODES, type Driver } from './scenario-defaults.js';
import { type ScenarioFile, scenarioFileSchema, type ScenarioLayer } from './scenario-schema.js';
import { scenarioToFile } from './scenario-writer.js';
import { type Scenario, SCENARIO_VERSION } from './scenario.js';
import { isRecord, type KeyPath, readAt, type Source } from './source.js';
import type { ParsedText } from './syntax.js';
import { readBytes } from './text.js';

/**
 * `reference` is a path or a built-in name; without one, the overrides are the whole scenario.
 * A matrix path is relative to the file that names it, or in an override to the working folder.
 */
export function loadScenario(
  reference: string | undefined,
  overrides: ScenarioFile = {},
  driver: Driver = 'simulate',
): Scenario {
  const top = toLayer(inMemory(overrides, ''));
  if (reference === undefined) return combine(inMemory({}, ''), top, driver);

  if (!existsSync(reference) || statSync(reference).isDirectory()) {
    const builtIn = BUILT_IN_SCENARIOS.find(({ name }) => foldName(name) === foldName(reference));
    const nodes = top.nodes ?? top.weights?.length ?? DEFAULT_NODES;
    if (builtIn) return combine(inMemory(builtIn.build(nodes), builtIn.name), top, driver);
    if (!/[./\\]/.test(reference)) {
      const names = BUILT_IN_SCENARIOS.map(({ name }) => name);
      throw new InputError(
        'UNKNOWN_NAME',
        `${quote(reference)} is neither a file nor a built-in scenario. ${suggest(reference, names)}`,
      );
    }
  }
  const document = openDocument(readBytes(reference, MAX_DOCUMENT_BYTES), { name: reference });
  return combine(document, top, driver, dirname(reference));
}

/** From an object in the form of a file, or from YAML or JSON text. */
export function parseScenario(
  input: ScenarioFile | string | Uint8Array,
  driver: Driver = 'simulate',
): Scenario {
  const isText = typeof input === 'string' || input instanceof Uint8Array;
  return combine(
    isText ? openDocument(input, { name: 'scenario' }) : inMemory(input, 'scenario'),
    {},
    driver,
  );
}

/** Changes a scenario and checks it again. Defaults that it already took, such as its duration, stay. */
export function mergeScenario(
  scenario: Scenario,
  overrides: ScenarioFile,
  driver: Driver = 'simulate',
): Scenario {
  return combine(inMemory(scenarioToFile(scenario), 'scenario'), toLayer(inMemory(overrides, '')), driver);
}

function inMemory(value: ScenarioFile, name: string): ParsedText {
  return { value, source: { name } };
}

function toLayer(document: ParsedText): ScenarioLayer {
  return validate(document, scenarioFileSchema, { version: SCENARIO_VERSION });
}

function combine(document: ParsedText, top: ScenarioLayer, driver: Driver, folder = '.'): Scenario {
  const layer = overlay(toLayer(document), top);
  // A value that an override set is on no line of the file.
  const source: Source = {
    name: document.source.name,
    lineOf: (path) => (isSetBy(top, path) ? undefined : document.source.lineOf?.(path)),
  };
  const named = layer.network?.matrix;
  const matrix =
    typeof named !== 'string'
      ? named
      : top.network?.matrix === named
        ? readMatrix(named)
        : readAt(source, ['network', 'matrix'], () => readMatrix(resolve(folder, named)));

  const scenario = applyDefaults(layer, matrix, driver, source);
  checkScenario(scenario, source);
  return { ...scenario, faults: scenario.faults.toSorted((a, b) => a.atMs - b.atMs) };
}

function isSetBy(value: unknown, [key, ...rest]: KeyPath): boolean {
  return isRecord(value) && key !== undefined ? isSetBy(value[String(key)], rest) : value !== undefined;
}

/** Sections merge key by key, and lists are replaced. What an override makes meaningless goes. */
function overlay(base: ScenarioLayer, top: ScenarioLayer): ScenarioLayer {
  const network = { ...base.network };
  const { delay, preset, matrix } = top.network ?? {};
  if ((delay ?? preset ?? matrix) !== undefined) {
    const keepsPlaces =
      delay === undefined &&
      (network.preset === undefined || network.preset === preset) &&
      (network.matrix === undefined || matrix !== undefined);
    for (const key of ['delay', 'preset', 'matrix'] as const) delete network[key];
    if (!keepsPlaces) for (const key of ['regions', 'roundTrip'] as const) delete network[key];
  }
  const weightsAreEqual = base.weights?.every((weight) => weight === 1) ?? true;
  const changesEngine =
    top.engine !== undefined && base.engine !== undefined && foldName(top.engine) !== foldName(base.engine);
  return {
    ...base,
    ...(top.nodes !== undefined && weightsAreEqual && { weights: undefined }),
    ...(top.weights !== undefined && { nodes: undefined }),
    ...top,
    options: { ...(changesEngine ? {} : base.options), ...top.options },
    disk: { ...base.disk, ...top.disk },
    app: { ...base.app, ...top.app },
    network: { ...network, ...top.network },
    load: { ...base.load, ...top.load },
    byzantine: { ...base.byzantine, ...top.byzantine },
  };
}
