/** What the dashboard's server and its page say to each other. */
import { z } from 'zod';

export interface DashboardNode {
  readonly id: number;
  readonly role: 'leader' | 'validator' | 'observer' | 'syncing' | 'down' | 'paused' | 'no answer';
  readonly isByzantine: boolean;
  readonly height: number;
  /** The rest is known only of a node that answers. */
  readonly round?: number;
  readonly step?: string;
  readonly pooled?: number;
  readonly waitingFor?: string;
}

export interface DashboardBlock {
  readonly height: number;
  readonly digest: string;
  readonly transactions: number;
  readonly atMs: number;
}

export interface DashboardSample {
  readonly atMs: number;
  readonly txPerSecond: number;
  readonly latencyMs?: number;
}

export interface DashboardEvent {
  readonly atMs: number;
  readonly kind: 'action' | 'round-change' | 'epoch' | 'transaction' | 'problem';
  readonly text: string;
}

/** Times count from the dashboard's start. Lists are oldest first. */
export interface DashboardState {
  readonly atMs: number;
  readonly engine: string;
  /** Those that the chain may switch to. */
  readonly engines: readonly string[];
  readonly epoch?: number;
  /** It may be down. */
  readonly leader?: number;
  readonly verdict: 'committing' | 'idle' | 'stalled' | 'down';
  readonly explanation: readonly string[];
  readonly partition: readonly (readonly number[])[] | null;
  readonly nodes: readonly DashboardNode[];
  readonly blocks: readonly DashboardBlock[];
  readonly samples: readonly DashboardSample[];
  readonly events: readonly DashboardEvent[];
}

const node = z.int().min(0);

export const dashboardActionSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('send'), text: z.string().min(1) }),
  z.strictObject({ type: z.literal('kill'), node: z.union([node, z.literal('leader')]) }),
  z.strictObject({ type: z.literal('restart'), node }),
  /** Cuts these nodes off from the others. */
  z.strictObject({ type: z.literal('partition'), nodes: z.array(node).min(1) }),
  z.strictObject({ type: z.literal('heal') }),
  z.strictObject({ type: z.literal('switch'), engine: z.string().min(1).max(1024) }),
]);

export type DashboardAction = z.output<typeof dashboardActionSchema>;
