import { Document, isCollection, isMap, isSeq } from 'yaml';
import { withoutUndefined } from './scenario-defaults.js';
import type { FaultFile, ScenarioFile } from './scenario-schema.js';
import { type Fault, type Scenario, SCENARIO_VERSION } from './scenario.js';
import { formatBandwidth, formatDuration, formatSize } from './units.js';

/** The inverse of `parseScenario`. Defaults are written out, so the file outlives a change of them. */
export function scenarioToFile(scenario: Scenario): ScenarioFile {
  const { app, network, load } = scenario;
  const goesToAll =
    load.to.length === scenario.nodes + scenario.observers && load.to.every((node, index) => node === index);
  return withoutUndefined({
    version: SCENARIO_VERSION,
    name: scenario.name,
    engine: scenario.engine,
    options: scenario.options,
    scheme: scenario.scheme,
    payload: scenario.payload,
    shards: scenario.shards,
    seed: scenario.seed,
    nodes: scenario.nodes,
    weights: scenario.weights.every((weight) => weight === 1) ? undefined : [...scenario.weights],
    observers: scenario.observers,
    threshold: scenario.threshold,
    duration: ifSet(scenario.durationMs, formatDuration),
    blocks: scenario.blocks,
    baseTimeout: formatDuration(scenario.baseTimeoutMs),
    idleInterval: formatDuration(scenario.idleIntervalMs),
    maxBlockBytes: ifSet(scenario.maxBlockBytes, formatSize),
    checkpointInterval: scenario.checkpointInterval,
    duplicateWindow: scenario.duplicateWindow,
    retainBlocks: scenario.retainBlocks,
    processing: scenario.processing,
    disk: ifSet(scenario.disk.syncMs, (ms) => ({ sync: formatDuration(ms) })),
    app: {
      build: formatDuration(app.buildMs),
      verify: formatDuration(app.verifyMs),
      failBuild: app.failBuild,
      temporal: app.temporal,
    },
    network: {
      delay: ifSet(network.delayMs, formatDuration),
      preset: network.preset,
      matrix: ifSet(network.matrix, ({ regions, ms }) => ({
        regions: [...regions],
        ms: ms.map((row) => [...row]),
      })),
      roundTrip: network.roundTrip || undefined,
      regions: network.regions?.slice(),
      jitter: ifSet(network.jitterMs, formatDuration),
      loss: network.loss,
      duplicate: network.duplicate,
      reorder: network.reorder,
      bandwidth: ifSet(network.bandwidthBitsPerSecond, formatBandwidth),
    },
    load: {
      rate: load.rate,
      size: load.sizeBytes,
      to: goesToAll ? undefined : [...load.to],
      until: ifSet(load.untilMs, formatDuration),
      backlog: load.backlog,
    },
    byzantine: scenario.byzantine,
    faults: scenario.faults.map((fault) => ({
      at: formatDuration(fault.atMs),
      until: ifSet(fault.untilMs, formatDuration),
      ...actionOf(fault),
    })),
  });
}

/** One line for each section and each fault. */
export function scenarioToYaml(scenario: Scenario): string {
  const document = new Document(scenarioToFile(scenario));
  const sections = isMap(document.contents) ? document.contents.items.map(({ value }) => value) : [];
  const faults = document.get('faults');
  for (const node of [
    ...sections.filter((section) => section !== faults),
    ...(isSeq(faults) ? faults.items : []),
  ]) {
    if (isCollection(node)) node.flow = true;
  }
  return document.toString({ lineWidth: 0 });
}

function actionOf(fault: Fault): Omit<FaultFile, 'at'> {
  switch (fault.type) {
    case 'crash':
    case 'restart':
    case 'pause':
      return { [fault.type]: [...fault.nodes] };
    case 'join':
      return { join: [...fault.nodes], snapshot: fault.snapshot || undefined };
    case 'partition':
      return { partition: fault.groups.map((group) => [...group]) };
    case 'heal':
      return { heal: true };
    case 'drop':
      return {
        drop: {
          from: fault.from?.slice(),
          to: fault.to?.slice(),
          kind: fault.kinds?.slice(),
          probability: fault.probability,
        },
      };
    case 'slow':
      return {
        slow: {
          from: fault.from?.slice(),
          to: fault.to?.slice(),
          kind: fault.kinds?.slice(),
          by: formatDuration(fault.byMs),
        },
      };
    case 'skew':
      return { skew: { node: fault.node, by: formatDuration(fault.byMs) } };
    case 'validators':
      return { validators: fault.weights };
    case 'switch':
      return { switch: fault.engine };
  }
}

function ifSet<Value, Result>(
  value: Value | undefined,
  convert: (value: Value) => Result,
): Result | undefined {
  return value === undefined ? undefined : convert(value);
}
