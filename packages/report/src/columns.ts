/** The summary table, as both the terminal and the page show it. */
import type { RunResult } from '@consensus-engines/formats';
import { tabular } from './figures.js';
import { type Outcome, outcomeOf } from './outcome.js';

type End = 'lowest' | 'highest';

export interface Column {
  readonly title: string;
  /** For a terminal. */
  readonly shortTitle?: string;
  readonly unit: string;
  /** Where the figure is in a result. */
  readonly field: string;
  readonly meaning: string;
  /** Which end is good among runs that were offered one load. */
  readonly best?: End;
  /** The same among runs that were each driven to their own limit. */
  readonly bestAtLimit?: End;
  /** The figure is shown divided by this. */
  readonly divisor?: number;
  /** Too detailed for a terminal's width. */
  readonly pageOnly?: boolean;
}

export interface Cell {
  readonly text: string;
  /** As in the result, neither scaled nor rounded. */
  readonly value?: number;
  readonly problem?: Outcome;
}

const KIB = 1024;
/** Figures within this share of the best are as good, since another seed would reorder them. */
export const TIE_SHARE = 0.03;

const COLUMNS: readonly Column[] = [
  {
    title: 'Finality',
    unit: 'p50 ms',
    field: 'finalityMs.p50',
    best: 'lowest',
    meaning: "From a block's first send until it is final, over all honest nodes.",
  },
  {
    title: 'Finality',
    unit: 'p99 ms',
    field: 'finalityMs.p99',
    best: 'lowest',
    pageOnly: true,
    meaning: 'The slowest 1% took at least this long.',
  },
  {
    title: 'Block period',
    shortTitle: 'Period',
    unit: 'p50 ms',
    field: 'blockIntervalMs.p50',
    best: 'lowest',
    meaning: 'Between consecutive blocks at one node.',
  },
  {
    title: 'Throughput',
    unit: 'tx/s',
    field: 'txPerSecond',
    bestAtLimit: 'highest',
    meaning:
      'Transactions committed, each counted once. Under a fixed load it is that load, less what was in flight at the end.',
  },
  {
    title: 'Saturated',
    unit: 'tx/s',
    field: 'saturatedTxPerSecond',
    bestAtLimit: 'highest',
    pageOnly: true,
    meaning: 'Committed while clients sent as fast as the chain took their transactions.',
  },
  {
    title: 'Of baseline',
    unit: 'ratio',
    field: 'baseline.ratio',
    pageOnly: true,
    meaning: "Throughput divided by that of the benchmark's baseline, on the same machine.",
  },
  {
    title: 'Idle latency',
    unit: 'p50 ms',
    field: 'idleLatencyMs.p50',
    best: 'lowest',
    bestAtLimit: 'lowest',
    pageOnly: true,
    meaning: 'One transaction at a time, on a chain with nothing else to do.',
  },
  {
    title: 'Latency',
    unit: 'p50 ms',
    field: 'latencyMs.p50',
    best: 'lowest',
    meaning: 'From when a client meant to send a transaction until it learns of the commit.',
  },
  {
    title: 'Latency',
    unit: 'p99 ms',
    field: 'latencyMs.p99',
    best: 'lowest',
    meaning: 'The slowest 1% waited at least this long.',
  },
  {
    title: 'Messages',
    unit: '/block',
    field: 'messagesPerBlock',
    best: 'lowest',
    meaning: 'Over all links, without transaction gossip.',
  },
  {
    title: 'Bytes',
    unit: 'KiB/block',
    field: 'bytesPerBlock',
    divisor: KIB,
    meaning: 'Over all links, without transaction gossip. Rarer blocks carry more transactions each.',
  },
  {
    title: 'Busiest node',
    shortTitle: 'Busiest',
    unit: 'KiB/s',
    field: 'busiestNode.bytesPerSecond',
    divisor: KIB,
    best: 'lowest',
    meaning: 'Sent by the node that sent the most, gossip included.',
  },
  {
    title: 'Recovery',
    unit: 'ms',
    field: 'recoveryMs',
    best: 'lowest',
    meaning:
      "The longest pause in commits from a leader's crash until it is replaced. compare gives the median of three crashes. Where leaders rotate, one that stays down may cost this at each of its turns.",
  },
];

export function fieldOf(result: RunResult, field: string): unknown {
  return field
    .split('.')
    .reduce<unknown>((value, key) => (value as Record<string, unknown> | undefined)?.[key], result);
}

/** Leaves out the columns that no run has anything to say in. */
export function columnsFor(results: readonly RunResult[]): Column[] {
  const isSaid = (column: Column, result: RunResult): boolean =>
    fieldOf(result, column.field) !== undefined ||
    (column.field === 'recoveryMs' && result.leaderCrash !== undefined);
  return COLUMNS.filter((column) => results.some((result) => isSaid(column, result)));
}

/** A run that went wrong says so in place of each figure, since a mean over a stall would mislead. */
export function cellOf(result: RunResult, { field, divisor = 1 }: Column): Cell {
  const outcome = outcomeOf(field === 'recoveryMs' ? (result.leaderCrash ?? result) : result);
  if (outcome !== 'ok') return { text: outcome, problem: outcome };
  const value = fieldOf(result, field);
  return typeof value === 'number' ? { text: tabular(value / divisor), value } : { text: 'n/a' };
}

/** Whether a benchmark sought the most that the engine can do. Its other figures are then from a load of its own. */
export function isAtLimit({ benchSettings }: RunResult): boolean {
  return typeof benchSettings?.load === 'string';
}

/** The best first. If all tie, there are none. */
export function bestOf(rivals: readonly RunResult[], column: Column): RunResult[] {
  const end = rivals.some(isAtLimit) ? column.bestAtLimit : column.best;
  const ranked = rivals
    .flatMap((result) => {
      const { value } = cellOf(result, column);
      return value === undefined ? [] : { result, value };
    })
    .sort((a, b) => (end === 'lowest' ? a.value - b.value : b.value - a.value));
  const best = ranked[0]?.value ?? 0;
  const winners = ranked.filter(({ value }) => Math.abs(value - best) <= TIE_SHARE * best);
  return end === undefined || winners.length === ranked.length ? [] : winners.map(({ result }) => result);
}
