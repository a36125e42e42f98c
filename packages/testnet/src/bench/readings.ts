import type { NetworkNode } from '../network.js';
import { nowMs } from '../time.js';

const ANSWER_TIMEOUT_MS = 10_000;

/** A node's metrics at one moment. The totals count from the start of its process. */
export interface Reading {
  readonly node: number;
  readonly atMs: number;
  readonly height: number;
  /** In blocks that it has stored and executed, without repeats. */
  readonly transactions: number;
  readonly pooled: number;
  readonly cpuMs: number;
  readonly memoryBytes: number;
  readonly bytesSent: number;
  readonly leaderChanges: number;
  readonly droppedMessages: number;
  readonly syncMs: number;
}

export async function readNode({ id, client }: NetworkNode): Promise<Reading> {
  const totals = new Map<string, number>();
  for (const [, name = '', value] of (await client.metrics(ANSWER_TIMEOUT_MS)).matchAll(
    /^(\w+)(?:\{.*\})? (\S+)$/gm,
  )) {
    totals.set(name, (totals.get(name) ?? 0) + Number(value));
  }
  const total = (name: string): number => totals.get(name) ?? 0;
  return {
    node: id,
    atMs: nowMs(),
    height: total('consensus_height'),
    transactions: total('consensus_transactions_total'),
    pooled: total('consensus_mempool_transactions'),
    cpuMs: 1000 * total('process_cpu_seconds_total'),
    memoryBytes: total('process_resident_memory_bytes'),
    bytesSent: total('consensus_sent_bytes_total'),
    leaderChanges: total('consensus_leader_changes_total'),
    droppedMessages: total('consensus_dropped_messages_total'),
    syncMs: 1000 * total('consensus_block_sync_seconds_total'),
  };
}

/** What each field grew by. */
export function growth<Totals extends object>(before: Totals, after: Totals): Totals {
  const entries = Object.entries(after).map(([key, value]) => [
    key,
    value - Number(Reflect.get(before, key)),
  ]);
  return Object.fromEntries(entries) as Totals;
}
