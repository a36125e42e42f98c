import type { RunResult } from '@consensus-engines/formats';
import { fieldOf } from './columns.js';
import { groupResults } from './groups.js';
import { outcomeOf, problemsOf } from './outcome.js';

const FIELDS = [
  'engine',
  'nodes',
  'scenario',
  'source',
  'scheme',
  'seed',
  'safety',
  'liveness',
  'blocks',
  'transactions',
  'txPerSecond',
  'finalityMs.p50',
  'finalityMs.p99',
  'blockIntervalMs.p50',
  'blockIntervalMs.p99',
  'latencyMs.p50',
  'latencyMs.p99',
  'messagesPerBlock',
  'bytesPerBlock',
  'gossip.messagesPerBlock',
  'gossip.bytesPerBlock',
  'busiestNode.node',
  'busiestNode.bytesPerBlock',
  'busiestNode.bytesPerSecond',
  'recoveryMs',
  'saturatedTxPerSecond',
  'idleLatencyMs.p50',
  'repeats.txPerSecond.min',
  'repeats.txPerSecond.max',
  'baseline.ratio',
  'baseline.latencyRatio',
  'virtualMs',
  'wallMs',
  'traceHash',
  'command',
];

/** One row for each run, with figures unrounded. A figure that was not measured is empty. */
export function resultsToCsv(results: readonly RunResult[]): string {
  const rows = results.map((result) => [
    ...FIELDS.map((field) => fieldOf(result, field)),
    outcomeOf(result),
    problemsOf(result).join(' '),
    groupResults([result])[0]?.terms.join('; '),
  ]);
  return [[...FIELDS, 'outcome', 'problems', 'terms'], ...rows]
    .map((row) => `${row.map(toField).join(',')}\n`)
    .join('');
}

/** A spreadsheet would run text that starts like a formula, so an apostrophe goes before it. */
function toField(value: unknown): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
