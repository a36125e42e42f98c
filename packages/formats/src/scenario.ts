/** A scenario as programs see it: defaults applied, and plain milliseconds, bytes and bits. */

export const SCENARIO_VERSION = 1;

export const BYZANTINE_STRATEGIES = [
  'silent',
  'equivocate',
  'double-vote',
  'withhold',
  'fork',
  'invalid',
  'replay',
  'flood',
  'censor',
  'slow',
] as const;
export type ByzantineStrategy = (typeof BYZANTINE_STRATEGIES)[number];

export const NETWORK_PRESETS = ['lan', 'continent', 'wan'] as const;
export type NetworkPreset = (typeof NETWORK_PRESETS)[number];

/** `leader` is whichever node leads when the fault begins. */
export type NodeTarget = number | 'leader';

/** A missing key matches everything. */
export interface DropRule {
  readonly from?: readonly number[];
  readonly to?: readonly number[];
  readonly kinds?: readonly string[];
  readonly probability?: number;
}

/** A missing key matches everything. */
export interface SlowRule<Target = number> {
  readonly from?: readonly Target[];
  readonly to?: readonly number[];
  readonly kinds?: readonly string[];
  readonly byMs: number;
}

/**
 * `untilMs` undoes a crash (the nodes restart), pause, partition, drop or slow.
 * `heal` ends every partition, drop and slow in force.
 */
export type Fault<Target = NodeTarget> = { readonly atMs: number; readonly untilMs?: number } & (
  | { readonly type: 'crash'; readonly nodes: readonly Target[] }
  | { readonly type: 'restart'; readonly nodes: readonly number[] }
  | { readonly type: 'pause'; readonly nodes: readonly Target[] }
  | { readonly type: 'join'; readonly nodes: readonly number[]; readonly snapshot: boolean }
  | { readonly type: 'partition'; readonly groups: readonly (readonly number[])[] }
  | { readonly type: 'heal' }
  | ({ readonly type: 'drop' } & DropRule)
  | ({ readonly type: 'slow' } & SlowRule<Target>)
  | { readonly type: 'skew'; readonly node: number; readonly byMs: number }
  | { readonly type: 'validators'; readonly weights: Readonly<Record<number, number>> }
  | { readonly type: 'switch'; readonly engine: string }
);

/** `ms[i][j]` is the latency from `regions[i]` to `regions[j]`. */
export interface LatencyMatrix {
  readonly regions: readonly string[];
  readonly ms: readonly (readonly number[])[];
}

/** Exactly one of `delayMs`, `preset` and `matrix` is set. */
export interface NetworkSettings {
  readonly delayMs?: number;
  readonly preset?: NetworkPreset;
  readonly matrix?: LatencyMatrix;
  readonly roundTrip: boolean;
  readonly regions?: readonly string[];
  /** Missing: a preset's own jitter, and otherwise none. */
  readonly jitterMs?: number;
  readonly loss: number;
  readonly duplicate: number;
  readonly reorder: number;
  /** Each node's uplink. Missing: no limit. */
  readonly bandwidthBitsPerSecond?: number;
}

export interface LoadSettings {
  /** Transactions a second, over all of `to` together. */
  readonly rate: number;
  readonly sizeBytes: number;
  readonly to: readonly number[];
  readonly untilMs?: number;
  /** Every mempool always holds something to propose, so no leader waits for work. */
  readonly backlog: boolean;
}

export interface AppSettings {
  readonly buildMs: number;
  readonly verifyMs: number;
  /** Probability that a build fails. */
  readonly failBuild: number;
  /** Probability that a verification answers "temporally invalid". */
  readonly temporal: number;
}

export interface Scenario {
  readonly name?: string;
  readonly engine?: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** Missing: the driver's own, which is insecure in the simulator and Ed25519 on real nodes. */
  readonly scheme?: string;
  readonly payload: 'inline' | 'batches';
  /** Missing: one for each validator. */
  readonly shards?: number;
  readonly seed: number;
  /** Validators at genesis. Observers are numbered after them. */
  readonly nodes: number;
  readonly weights: readonly number[];
  readonly observers: number;
  readonly threshold: boolean;
  /** A run ends at whichever of `durationMs` and `blocks` comes first. A simulation has at least one. */
  readonly durationMs?: number;
  readonly blocks?: number;
  readonly baseTimeoutMs: number;
  readonly idleIntervalMs: number;
  /** This and the next two, where missing, take the replica's defaults. */
  readonly maxBlockBytes?: number;
  readonly checkpointInterval?: number;
  readonly duplicateWindow?: number;
  /** Missing: nothing is pruned. */
  readonly retainBlocks?: number;
  readonly processing: boolean;
  /** Missing `syncMs`: the processing model's cost if that is on, else no time. */
  readonly disk: { readonly syncMs?: number };
  readonly app: AppSettings;
  readonly network: NetworkSettings;
  readonly load: LoadSettings;
  readonly byzantine: Readonly<Record<number, ByzantineStrategy>>;
  /** In order of `atMs`. */
  readonly faults: readonly Fault[];
}

/** Puts a node's number in place of `leader`. Drivers call it when the fault begins. */
export function resolveLeader(fault: Fault, leader: number): Fault<number> {
  const resolve = (targets: readonly NodeTarget[]): number[] => [
    ...new Set(targets.map((target) => (target === 'leader' ? leader : target))),
  ];
  if (fault.type === 'crash' || fault.type === 'pause') return { ...fault, nodes: resolve(fault.nodes) };
  if (fault.type !== 'slow') return fault;
  const { from, ...rest } = fault;
  return from === undefined ? rest : { ...rest, from: resolve(from) };
}

/** A short label for charts and logs: "crash 0, 1". */
export function describeFault(fault: Fault): string {
  const list = (items?: readonly (string | number)[]): string => items?.join(', ') ?? 'all';
  switch (fault.type) {
    case 'crash':
    case 'restart':
    case 'pause':
    case 'join':
      return `${fault.type} ${list(fault.nodes)}`;
    case 'partition':
      return `partition ${fault.groups.map(list).join(' | ')}`;
    case 'heal':
      return 'heal';
    case 'drop':
      return `drop ${fault.kinds?.join(', ') ?? 'messages'} from ${list(fault.from)} to ${list(fault.to)}`;
    case 'slow':
      return `slow from ${list(fault.from)} by ${fault.byMs} ms`;
    case 'skew':
      return `skew ${fault.node} by ${fault.byMs} ms`;
    case 'validators':
      return `weights ${list(Object.entries(fault.weights).map((entry) => entry.join('=')))}`;
    case 'switch':
      return `switch to ${fault.engine}`;
  }
}
