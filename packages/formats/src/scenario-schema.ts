/** A scenario as users write it. Every key is optional, so flags and files are layers of one shape. */
import { z } from 'zod';
import { bandwidthField, durationField, signedDurationField, sizeField } from './fields.js';
import { foldName } from './names.js';
import { BYZANTINE_STRATEGIES, NETWORK_PRESETS, SCENARIO_VERSION } from './scenario.js';

const MAX_NODES = 1024;
export const MAX_REGIONS = 1024;
const MAX_FAULTS = 10_000;

const count = z.int().min(0);
const positive = z.int().min(1);
const weight = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);
const probability = z.number().min(0).max(1);
const name = z.string().trim().min(1).max(1024);
const nodeKey = z.string().regex(/^(0|[1-9]\d*)$/, 'Expected a node number.');
const nodeList = z.array(count).min(1);
const target = z.union([count, z.literal('leader')], 'Expected a node number or "leader".');
const targetList = z.array(target).min(1);
const kinds = z.array(name).min(1);
const aboveZero = (value: number): boolean => value > 0;

export const faultActions = {
  crash: targetList,
  restart: nodeList,
  pause: targetList,
  join: nodeList,
  partition: z.array(nodeList).min(1),
  heal: z.literal(true),
  drop: z.strictObject({ from: nodeList, to: nodeList, kind: kinds, probability }).partial(),
  slow: z
    .strictObject({ from: targetList, to: nodeList, kind: kinds })
    .partial()
    .extend({ by: durationField }),
  skew: z.strictObject({ node: count, by: signedDurationField }),
  validators: z.record(nodeKey, weight),
  switch: name,
};

const faultSchema = z
  .strictObject({ until: durationField, ...faultActions, snapshot: z.boolean() })
  .partial()
  .extend({ at: durationField });

const inlineMatrix = z
  .strictObject({
    regions: z.array(name).min(1).max(MAX_REGIONS),
    ms: z.array(z.array(z.number().min(0))),
  })
  .refine(
    ({ regions, ms }) => [ms, ...ms].every(({ length }) => length === regions.length),
    'ms needs a row and a column for each region.',
  )
  .refine(
    ({ regions }) => new Set(regions.map(foldName)).size === regions.length,
    'A region is named twice. Keep one.',
  );

const networkSchema = z.strictObject({
  delay: durationField,
  preset: z.enum(NETWORK_PRESETS),
  matrix: z.union([name, inlineMatrix], 'Expected the path of a CSV file, or {regions, ms}.'),
  roundTrip: z.boolean(),
  regions: z.array(name).min(1),
  jitter: durationField,
  loss: probability,
  duplicate: probability,
  reorder: probability,
  bandwidth: bandwidthField,
});

const loadSchema = z.strictObject({
  rate: z.number().min(0),
  size: sizeField.refine(aboveZero, 'Must be above 0.'),
  to: nodeList,
  until: durationField,
  backlog: z.boolean(),
});

export const scenarioFileSchema = z
  .strictObject({
    version: z.literal(SCENARIO_VERSION),
    name,
    engine: name,
    options: z.record(z.string(), z.unknown()),
    scheme: name.toLowerCase(),
    payload: z.enum(['inline', 'batches']),
    shards: positive.max(MAX_NODES),
    seed: count,
    nodes: positive.max(MAX_NODES),
    weights: z.array(weight.min(1)).min(1).max(MAX_NODES),
    observers: count.max(MAX_NODES),
    threshold: z.boolean(),
    duration: durationField.refine(aboveZero, 'Must be above 0.'),
    blocks: positive,
    baseTimeout: durationField.refine(aboveZero, 'Must be above 0.'),
    idleInterval: durationField,
    maxBlockBytes: sizeField.refine(aboveZero, 'Must be above 0.'),
    checkpointInterval: positive,
    duplicateWindow: positive,
    retainBlocks: positive,
    processing: z.boolean(),
    disk: z.strictObject({ sync: durationField }).partial(),
    app: z
      .strictObject({
        build: durationField,
        verify: durationField,
        failBuild: probability,
        temporal: probability,
      })
      .partial(),
    network: networkSchema.partial(),
    load: loadSchema.partial(),
    byzantine: z.record(nodeKey, z.enum(BYZANTINE_STRATEGIES)),
    faults: z.array(faultSchema).max(MAX_FAULTS),
  })
  .partial();

/** JSON-safe, with units as text (`duration: '10s'`). Also the shape of overrides from flags. */
export type ScenarioFile = z.input<typeof scenarioFileSchema>;
export type FaultFile = z.input<typeof faultSchema>;

/** A file with its units turned into numbers, and no defaults yet. */
export type ScenarioLayer = z.output<typeof scenarioFileSchema>;
export type FaultEntry = z.output<typeof faultSchema>;
