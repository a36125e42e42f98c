import { isDeepStrictEqual } from 'node:util';
import { InputError, loadScenario, type ScenarioFile } from '@consensus-engines/formats';
import { parseDuration, parseSize } from '@consensus-engines/formats/internal';
import type { Network } from '@consensus-engines/testnet';
import { editConfig } from '@consensus-engines/testnet/internal';
import { overridesFrom, type ScenarioFlags } from '../flags.js';
import { checkOptions, loadEngine } from '../modules/engines.js';
import { enginesOfHome, readModules, rememberModules } from '../modules/home-modules.js';
import { resolveEngines, type ResolvedScenario } from '../scenario.js';

/**
 * The scenario of a network that exists already. Its genesis takes the place of a scenario file's chain
 * settings, and a flag that contradicts it is an error. Settings of the nodes' own are updated from the flags.
 */
export async function resumeScenario(
  network: Network,
  flags: ScenarioFlags,
  app: string | undefined,
): Promise<ResolvedScenario> {
  const { genesis, file, nodes } = network;
  const given = flags.engine === undefined ? undefined : await loadEngine(flags.engine);
  const home = nodes[0]?.home ?? '';
  const installed = await enginesOfHome(home, given?.builtIn === false ? [given.reference] : []);
  const current = installed.find(({ definition }) => definition.name === file.engine);

  const { parameters } = genesis;
  const settings = settingsOf(network);
  const { weights = [], observers, payload } = settings;
  const name = given?.definition.name;
  const options =
    flags.option && current && checkOptions(current.definition, overridesFrom(flags).options ?? {});
  refuseConflicts(network.dir, {
    engine: [name === genesis.engine ? undefined : name, file.engine],
    nodes: [flags.nodes, weights.length],
    weights: [flags.weights, weights],
    observers: [flags.observers, observers],
    option: [options, genesis.options],
    scheme: [flags.scheme, genesis.scheme],
    payload: [flags.payload, payload],
    shards: [flags.shards, genesis.batches?.shards ?? weights.length],
    threshold: [flags.threshold, genesis.threshold !== null],
    'base-timeout': [flags['base-timeout'] && parseDuration(flags['base-timeout']), parameters.baseTimeoutMs],
    'idle-interval': [
      flags['idle-interval'] && parseDuration(flags['idle-interval']),
      parameters.idleIntervalMs,
    ],
    'max-block-bytes': [
      flags['max-block-bytes'] && parseSize(flags['max-block-bytes']),
      parameters.maxBlockBytes,
    ],
    'checkpoint-interval': [flags['checkpoint-interval'], parameters.checkpointInterval],
    'duplicate-window': [flags['duplicate-window'], parameters.duplicateWindow],
  });

  const fixed = { ...settings, engine: current?.reference ?? file.engine };
  const resolved = await resolveEngines(
    loadScenario(flags.scenario, { ...overridesFrom(flags), ...fixed }, 'testnet'),
  );
  const { retainBlocks } = resolved.scenario;
  for (const node of nodes) {
    if (given?.builtIn === false || app !== undefined)
      rememberModules(node.home, installed, app ?? readModules(node.home).app);
    if (retainBlocks !== undefined) editConfig(node.home, (config) => ({ ...config, retainBlocks }));
  }
  return resolved;
}

/** What a network's genesis and current engine say, as a scenario would. */
export function settingsOf({ genesis, file, nodes }: Network): ScenarioFile {
  const { parameters } = genesis;
  const weights = genesis.members.map(({ weight }) => weight).filter((weight) => weight > 0);
  return {
    engine: file.engine,
    options: file.engine === genesis.engine ? genesis.options : {},
    nodes: weights.length,
    weights,
    observers: nodes.length - weights.length,
    scheme: genesis.scheme,
    payload: genesis.batches ? 'batches' : 'inline',
    shards: genesis.batches?.shards ?? undefined,
    threshold: genesis.threshold !== null,
    baseTimeout: `${parameters.baseTimeoutMs}ms`,
    idleInterval: `${parameters.idleIntervalMs}ms`,
    maxBlockBytes: parameters.maxBlockBytes,
    checkpointInterval: parameters.checkpointInterval,
    duplicateWindow: parameters.duplicateWindow,
  };
}

function refuseConflicts(dir: string, settings: Record<string, [given: unknown, actual: unknown]>): void {
  for (const [flag, [given, actual]] of Object.entries(settings)) {
    if (given === undefined || isDeepStrictEqual(given, actual)) continue;
    const change = flag === 'engine' ? ' "consensus switch" changes the engine of a running network.' : '';
    throw new InputError(
      'OTHER_NETWORK',
      `${dir} holds another network: its ${flag} is ${JSON.stringify(actual)}, not ${JSON.stringify(given)}. ` +
        `Leave out --${flag} to resume it, or choose an empty --dir for a new one.${change}`,
    );
  }
}
