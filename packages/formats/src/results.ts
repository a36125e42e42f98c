/** Results of runs. A field that does not apply, or was not measured, is left out: it is never zero. */
import { z } from 'zod';
import type { ScenarioFile } from './scenario-schema.js';

export const RESULT_VERSION = 1;

const number = z.number();
const text = z.string();
const percentiles = z.object({ p50: number, p99: number, mean: number.optional(), max: number.optional() });
/** `quantile` runs from 0 to 1. */
const quantilePoint = z.object({ quantile: number, ms: number });
const spread = z.object({ median: number, min: number, max: number, values: z.array(number) });

const violation = z.object({
  /** The checker that found it: "agreement". */
  checker: text,
  message: text,
  atMs: number.optional(),
  height: number.optional(),
  nodes: z.array(number).optional(),
});

const stall = z.object({
  /** Who waits for what from whom. */
  explanation: text,
  sinceMs: number.optional(),
  /** The protocol is known to have this stall, so it is no fault of the engine. */
  known: z.boolean().optional(),
  nodes: z
    .array(z.object({ node: number, height: number, round: number.optional(), waitingFor: text }))
    .optional(),
});

const timeline = z.object({
  /** Running totals, in order of time. */
  commits: z.array(z.object({ atMs: number, height: number, transactions: number })),
  faults: z.array(z.object({ atMs: number, untilMs: number.optional(), label: text })),
});

const arrow = z.object({
  from: number,
  to: number,
  kind: text,
  rule: text.optional(),
  height: number.optional(),
  round: number.optional(),
  sentMs: number,
  /** Missing if the message never arrived. */
  receivedMs: number.optional(),
});

const sequence = z.object({
  nodes: number,
  arrows: z.array(arrow),
  /** What happened at one node: a timeout, a finalization, a crash. */
  marks: z.array(z.object({ node: number, atMs: number, label: text, rule: text.optional() })).optional(),
});

const curvePoint = z.object({
  offeredTxPerSecond: number,
  txPerSecond: number,
  latencyMs: percentiles.optional(),
  sustained: z.boolean().optional(),
  /** Why the run at this load failed or stalled. */
  problem: text.optional(),
  command: text.optional(),
});

const machine = z.object({
  cpu: text,
  cores: number,
  memoryBytes: number,
  os: text,
  /** The version of Node.js. */
  node: text,
  /** The version of consensus-engines. */
  product: text.optional(),
});

const measurements = z.object({
  /** The built-in name or the `name` of the scenario. */
  scenario: text,
  seed: number,
  /** The signatures can be forged: only the simulator allows this. */
  insecure: z.boolean(),
  /** The command line that runs this again. */
  command: text,
  /** Where `report` joined several files: the command that made the file which this run came from. */
  setCommand: text,
  /** Why the run did not finish. A run that did has `safety` and `liveness`. */
  error: text,
  safety: z.enum(['ok', 'violated']),
  liveness: z.enum(['ok', 'stalled']),
  violations: z.array(violation),
  stall,
  blocks: number,
  transactions: number,
  txPerSecond: number,
  heights: z.array(number),
  finalityMs: percentiles,
  blockIntervalMs: percentiles,
  latencyMs: percentiles,
  messagesPerBlock: number,
  bytesPerBlock: number,
  /** Transaction gossip, which the two figures above leave out. */
  gossip: z.object({ messagesPerBlock: number, bytesPerBlock: number }),
  /** The node that sent the most bytes, gossip included. */
  busiestNode: z.object({
    node: number,
    bytesPerBlock: number,
    bytesPerSecond: number,
    messagesPerBlock: number.optional(),
  }),
  /** From a leader's crash until blocks commit again. */
  recoveryMs: number,
  evidence: z.array(z.object({ node: number, kind: text })),
  /** How often each rare path ran, by name. */
  rarePaths: z.record(text, number),
  latencyDistribution: z.array(quantilePoint),
  finalityDistribution: z.array(quantilePoint),
  timeline,
  sequences: z.object({ goodRound: sequence.optional(), leaderChange: sequence.optional() }),
  /** The limits that were in force, given or not. */
  limits: z.object({ maxBlockBytes: number, baseTimeoutMs: number }),
  virtualMs: number,
  wallMs: number,
  traceHash: text,

  /** The benchmark's own settings (warm-up, repeats, keys), beyond those of a scenario. */
  benchSettings: z.record(text, z.union([text, number, z.boolean()])),
  curve: z.array(curvePoint),
  /** Committed while clients sent as fast as the chain took their transactions. */
  saturatedTxPerSecond: number,
  /** One `broadcast_tx_commit` at a time, on a chain with nothing else to do. */
  idleLatencyMs: percentiles,
  /** What the load generator itself used. 100 is one core. */
  loadCpuPercent: number,
  repeats: z.object({
    txPerSecond: spread,
    latencyP50Ms: spread.optional(),
    latencyP99Ms: spread.optional(),
  }),
  /** One entry for each node. 100% of CPU is one core. */
  resources: z.array(
    z.object({
      node: number,
      cpuPercent: number.optional(),
      idleMemoryBytes: number.optional(),
      peakMemoryBytes: number.optional(),
      bytesSent: number.optional(),
    }),
  ),
  /** The baseline's own figures, and this run's divided by them. */
  baseline: z.object({
    txPerSecond: number,
    ratio: number,
    latencyMs: number.optional(),
    latencyRatio: number.optional(),
  }),
  /** Why throughput fell away under load. */
  collapse: text,
  machine,
});

const singleRun = z.object({
  version: z.literal(RESULT_VERSION),
  source: z.enum(['simulated', 'measured']),
  engine: text,
  nodes: number,
  scheme: text,
  /** `scenarioToFile(scenario)`: all that is needed to run again. It is checked when it is run. */
  settings: z.custom<ScenarioFile>(
    (value) => typeof value === 'object' && value !== null,
    'Expected the settings of the run.',
  ),
  ...measurements.partial().shape,
});

export const runResultSchema = singleRun.extend({
  /** `compare` crashes the leader at several moments, each in a run of its own. These are their `recoveryMs`. */
  recoveriesMs: z.array(number).optional(),
  /** The median of those runs, or one that went wrong. `recoveryMs` is taken from it. */
  leaderCrash: singleRun.optional(),
});

export const resultSetSchema = z.object({
  version: z.literal(RESULT_VERSION),
  machine,
  command: text.optional(),
  results: z.array(runResultSchema),
});

export type RunResult = z.output<typeof runResultSchema>;
export type ResultSet = z.output<typeof resultSetSchema>;
export type Machine = z.output<typeof machine>;
export type Percentiles = z.output<typeof percentiles>;
export type QuantilePoint = z.output<typeof quantilePoint>;
export type Spread = z.output<typeof spread>;
export type Violation = z.output<typeof violation>;
export type Stall = z.output<typeof stall>;
export type Timeline = z.output<typeof timeline>;
export type MessageArrow = z.output<typeof arrow>;
export type MessageSequence = z.output<typeof sequence>;
export type CurvePoint = z.output<typeof curvePoint>;
