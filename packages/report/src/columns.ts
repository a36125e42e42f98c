/** The summary table, as both the terminal and the page show it. */
import type { RunResult } from '@consensus-engines/formats';
import { rounded } from './figures.js';
import { type Outcome, outcomeOf } from './outcome.js';

export interface Column {
  readonly title: string;
  readonly unit: string;
  /** Where the figure is in a result. */
  readonly field: string;
  readonly meaning: string;
  /** Which end is good, if that holds whatever the settings. */
  readonly best?: 'lowest';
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
    unit: 'p50 ms',
    field: 'blockIntervalMs.p50',
    best: 'lowest',
    meaning: 'Between consecutive blocks at one node.',
  },
  {
    title: 'Throughput',
    unit: 'tx/s',
    field: 'txPerSecond',
    meaning: 'Transactions committed, each counted once. It cannot exceed the load that was offered.',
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
    meaning: "The longest pause in commits from a leader's crash until it is replaced.",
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
  return typeof value === 'number' ? { text: rounded(value / divisor), value } : { text: 'n/a' };
}
