/** Turns a scenario into keys and a genesis. */
import { type EngineDefinition, type Member, toHex } from '@consensus-engines/core';
import {
  dealShares,
  ed25519,
  insecure,
  type KeyPair,
  schemeNamed,
  schemeNames,
  sha256Hex,
  type SignatureScheme,
} from '@consensus-engines/crypto';
import { InputError, type Scenario } from '@consensus-engines/formats';
import { checkValue, matchName } from '@consensus-engines/formats/internal';
import {
  createGenesis,
  type Genesis,
  type GenesisInput,
  maxTransactionBytes,
} from '@consensus-engines/replica';
import type { SimEngine } from './options.js';

/** The wall clock at virtual time 0. It is far enough from 1970 for any backward skew. */
export const START_WALL_MS = 1_800_000_000_000;
const MAX_SHARES = 1024;

export interface NodeKeys {
  readonly identity: string;
  readonly key: KeyPair;
  readonly shares: readonly KeyPair[];
}

export interface ChainSetup {
  readonly genesis: Genesis;
  readonly scheme: SignatureScheme;
  readonly keys: readonly NodeKeys[];
  readonly adminKey: KeyPair;
}

export function toSimEngine(engine: EngineDefinition | SimEngine): SimEngine {
  return 'definition' in engine ? engine : { definition: engine };
}

export function engineNamed(name: string | undefined, engines: readonly SimEngine[]): SimEngine {
  const names = engines.map(({ definition }) => definition.name);
  const engine = engines[name === undefined ? 0 : names.indexOf(matchName(name, names, 'engine'))];
  if (engine === undefined)
    throw new InputError('BAD_VALUE', 'There is no engine to simulate. Pass one in `engines`.');
  return engine;
}

export function setUpChain(scenario: Scenario, engines: readonly SimEngine[]): ChainSetup {
  const { definition } = engineNamed(scenario.engine, engines);
  const scheme = schemeNamed(
    matchName(scenario.scheme ?? insecure.name, [...schemeNames, insecure.name], 'scheme'),
  );
  const seedOf = (purpose: string): Uint8Array => Buffer.from(`sim/${scenario.seed}/${purpose}`);
  const { threshold, sharesOf } = dealThreshold(scenario, seedOf('threshold'));
  const keys = Array.from({ length: scenario.nodes + scenario.observers }, (_, id) => ({
    identity: sha256Hex(seedOf(`identity/${id}`)),
    key: scheme.generateKey(seedOf(`key/${id}`)),
    shares: sharesOf(id),
  }));
  const members = keys.map(({ identity, key }, id): Member => ({
    identity,
    publicKey: toHex(key.publicKey),
    possession: scheme.aggregation ? toHex(scheme.aggregation.provePossession(key)) : '',
    weight: scenario.weights[id] ?? 0,
    address: '',
  }));
  const adminKey = ed25519.generateKey(seedOf('admin'));
  const { baseTimeoutMs, idleIntervalMs, maxBlockBytes, checkpointInterval, duplicateWindow } = scenario;
  const hasOptions = Object.keys(scenario.options).length > 0;
  const options = hasOptions
    ? checkValue(scenario.options, definition.options, `${definition.name} options`)
    : {};
  const genesis = createGenesis({
    chainId: 'simulation',
    timeMs: START_WALL_MS,
    scheme: scheme.name,
    engine: definition.name,
    options: options as GenesisInput['options'],
    permittedEngines: engines
      .map((engine) => engine.definition.name)
      .filter((name) => isUsed(name, scenario, engines)),
    members,
    adminKey: toHex(adminKey.publicKey),
    parameters: { baseTimeoutMs, idleIntervalMs, maxBlockBytes, checkpointInterval, duplicateWindow },
    batches: scenario.payload === 'batches' ? { shards: scenario.shards ?? null } : null,
    threshold,
  });
  if (scenario.load.sizeBytes > maxTransactionBytes(genesis)) {
    const limit = `A transaction may have ${maxTransactionBytes(genesis)} bytes on this chain`;
    throw new InputError('BAD_VALUE', `${limit}, not ${scenario.load.sizeBytes}. Lower load.size.`);
  }
  return { genesis, scheme, keys, adminKey };
}

/** Genesis permits only these, so that a run does not depend on which other engines are installed. */
function isUsed(name: string, scenario: Scenario, engines: readonly SimEngine[]): boolean {
  const switches = scenario.faults.flatMap((fault) => (fault.type === 'switch' ? [fault.engine] : []));
  return [scenario.engine, ...switches].some((used) => engineNamed(used, engines).definition.name === name);
}

function dealThreshold(
  { threshold: isWanted, weights }: Scenario,
  seed: Uint8Array,
): { threshold: Genesis['threshold']; sharesOf: (id: number) => readonly KeyPair[] } {
  if (!isWanted) return { threshold: null, sharesOf: () => [] };
  const weightBelow = (id: number): number => weights.slice(0, id).reduce((sum, weight) => sum + weight, 0);
  const count = weightBelow(weights.length);
  if (count > MAX_SHARES) {
    throw new InputError(
      'BAD_VALUE',
      `Threshold signatures allow a total weight of ${MAX_SHARES}, not ${count}. Lower the weights.`,
    );
  }
  const { threshold, groupKey, shareKeys, shares } = dealShares({
    threshold: count - Math.floor((count - 1) / 3),
    count,
    seed,
  });
  return {
    threshold: { threshold, groupKey: toHex(groupKey), shareKeys: shareKeys.map(toHex) },
    sharesOf: (id) => shares.slice(weightBelow(id), weightBelow(id + 1)),
  };
}
