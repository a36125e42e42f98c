/** The one place where a scenario gets its defaults. */
import { presetMatrix } from './geography.js';
import { matchName } from './names.js';
import { toFaults } from './scenario-faults.js';
import type { ScenarioLayer } from './scenario-schema.js';
import type { Fault, LatencyMatrix, NetworkSettings, Scenario } from './scenario.js';
import { errorAt, readAt, type Source } from './source.js';

/** A testnet has unshaped links, a trickle of load and no end, unless it is given them. */
export type Driver = 'simulate' | 'testnet';

export const DEFAULT_NODES = 4;
const DEFAULT_RATE: Record<Driver, number> = { simulate: 200, testnet: 5 };
/** How long a simulation goes on after its last fault. */
const DEFAULT_CALM_MS = 10_000;

export function countUpTo(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function applyDefaults(
  layer: ScenarioLayer,
  matrix: LatencyMatrix | undefined,
  driver: Driver,
  source: Source,
): Scenario {
  const nodes = layer.nodes ?? layer.weights?.length ?? DEFAULT_NODES;
  const observers = layer.observers ?? 0;
  const faults = toFaults(layer.faults ?? [], source);
  const { app = {}, load = {} } = layer;
  const endsByDefault = driver === 'simulate' && layer.blocks === undefined;
  return withoutUndefined({
    name: layer.name,
    engine: layer.engine,
    options: layer.options ?? {},
    scheme: layer.scheme,
    payload: layer.payload ?? 'inline',
    shards: layer.shards,
    seed: layer.seed ?? 1,
    nodes,
    weights: layer.weights ?? countUpTo(nodes).map(() => 1),
    observers,
    threshold: layer.threshold ?? false,
    durationMs: layer.duration ?? (endsByDefault ? lastFaultMs(faults) + DEFAULT_CALM_MS : undefined),
    blocks: layer.blocks,
    baseTimeoutMs: layer.baseTimeout ?? 1000,
    idleIntervalMs: layer.idleInterval ?? 1000,
    maxBlockBytes: layer.maxBlockBytes,
    checkpointInterval: layer.checkpointInterval,
    duplicateWindow: layer.duplicateWindow,
    retainBlocks: layer.retainBlocks,
    processing: layer.processing ?? false,
    disk: { syncMs: layer.disk?.sync },
    app: {
      buildMs: app.build ?? 0,
      verifyMs: app.verify ?? 0,
      failBuild: app.failBuild ?? 0,
      temporal: app.temporal ?? 0,
    },
    network: toNetwork(layer.network ?? {}, matrix, driver, source),
    load: {
      rate: load.rate ?? DEFAULT_RATE[driver],
      sizeBytes: load.size ?? 256,
      to: load.to ?? countUpTo(nodes + observers),
      untilMs: load.until,
      backlog: load.backlog ?? (driver === 'simulate' && isTextbook(layer)),
    },
    byzantine: layer.byzantine ?? {},
    faults,
  });
}

function lastFaultMs(faults: readonly Fault[]): number {
  return Math.max(0, ...faults.map((fault) => fault.untilMs ?? fault.atMs));
}

/** A delay and nothing else, which measures a protocol in message delays. */
function isTextbook({ network = {}, load, processing }: ScenarioLayer): boolean {
  return (
    Boolean(network.delay) &&
    Object.keys(network).length === 1 &&
    load?.rate === undefined &&
    processing !== true
  );
}

function toNetwork(
  network: NonNullable<ScenarioLayer['network']>,
  matrix: LatencyMatrix | undefined,
  driver: Driver,
  source: Source,
): NetworkSettings {
  const [first, second] = (['delay', 'preset', 'matrix'] as const).filter(
    (key) => network[key] !== undefined,
  );
  if (second !== undefined) {
    throw errorAt(
      source,
      ['network', second],
      'AMBIGUOUS',
      `Both ${first} and ${second} set the links' delays. Keep one.`,
    );
  }
  if (network.roundTrip === true && matrix === undefined) {
    throw errorAt(
      source,
      ['network', 'roundTrip'],
      'BAD_VALUE',
      'This describes a latency matrix. Give one, or remove it.',
    );
  }
  const implied = network.regions === undefined ? (driver === 'simulate' ? 'continent' : undefined) : 'wan';
  const preset = first === undefined ? implied : network.preset;
  const places = preset === undefined ? matrix : presetMatrix(preset);
  const regions = network.regions?.map((region, index) => {
    const path = ['network', 'regions', index];
    if (places === undefined)
      throw errorAt(source, path, 'BAD_VALUE', 'Regions need a preset or a matrix, in place of delay.');
    return readAt(source, path, () => matchName(region, places.regions, 'region'));
  });
  return {
    delayMs: places === undefined ? (network.delay ?? 0) : undefined,
    preset,
    matrix: matrix && regions ? keepRegions(matrix, regions) : matrix,
    roundTrip: network.roundTrip ?? false,
    regions,
    jitterMs: network.jitter,
    loss: network.loss ?? 0,
    duplicate: network.duplicate ?? 0,
    reorder: network.reorder ?? 0,
    bandwidthBitsPerSecond: network.bandwidth,
  };
}

/** Results carry their matrix, so the regions that no node is in are left out. */
function keepRegions(matrix: LatencyMatrix, used: readonly string[]): LatencyMatrix {
  const kept = matrix.regions.map((region) => used.includes(region));
  const pick = <Item>(items: readonly Item[]): Item[] => items.filter((_, index) => kept[index]);
  return { regions: pick(matrix.regions), ms: pick(matrix.ms).map(pick) };
}

/** A deep copy of JSON-safe data, without the keys that are undefined. */
export function withoutUndefined<Value extends object>(value: Value): Value {
  return JSON.parse(JSON.stringify(value)) as Value;
}
