/** What a testnet and its node processes tell each other. Times are from `nowMs`, which they share. */
import type { ByzantineStrategy } from '@consensus-engines/formats';
import type { LinkShaping } from '@consensus-engines/node';

/** What a node's program is told, so that it can choose engines, application and listener. */
export interface Launch {
  readonly id: number;
  readonly home: string;
  readonly byzantine?: ByzantineStrategy;
  /** `TestnetOptions.settings`, for the program's own use. */
  readonly settings: Readonly<Record<string, string | undefined>>;
}

export interface Conditions {
  readonly links: LinkShaping | null;
  readonly skewMs: number;
  /** Transactions whose id starts with a byte below this are reported when they commit. */
  readonly sampleBelow: number;
}

export type Order =
  | { readonly type: 'start'; readonly launch: Launch; readonly conditions: Conditions }
  | { readonly type: 'conditions'; readonly conditions: Conditions }
  | { readonly type: 'stop' };

export interface Commit {
  readonly height: number;
  readonly epoch: number;
  readonly digest: string;
  readonly appHash: string;
  /** How many the application was given. */
  readonly transactions: number;
  readonly atMs: number;
  /** Ids of the sampled transactions. */
  readonly samples: readonly string[];
}

export interface Sent {
  readonly messages: number;
  readonly bytes: number;
}

/** What happened since the last one. */
export interface Activity {
  readonly commits: Commit[];
  readonly proposed: { readonly digest: string; readonly atMs: number }[];
  readonly finalized: { readonly digest: string; readonly atMs: number }[];
  readonly evidence: { readonly identity: string; readonly kind: string }[];
  readonly sent: { readonly gossip: Sent; readonly other: Sent };
  readonly cpuMs: number;
  readonly peakMemoryBytes: number;
}

export interface Failure {
  readonly name: string;
  readonly code?: string;
  readonly message: string;
}

export type Report =
  | { readonly type: 'started'; readonly height: number }
  | { readonly type: 'activity'; readonly activity: Activity }
  | { readonly type: 'warning'; readonly message: string }
  | { readonly type: 'failed'; readonly failure: Failure };
