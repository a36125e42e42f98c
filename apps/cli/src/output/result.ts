import type { Percentiles, RunResult } from '@consensus-engines/formats';
import { count, plural, size, time } from './figures.js';
import { paint, printable } from './style.js';
import { facts } from './table.js';

const MAX_LISTED_NODES = 16;

export function hasFailed({ safety, liveness, error }: RunResult): boolean {
  return safety === 'violated' || liveness === 'stalled' || error !== undefined;
}

/** One run as a table, followed by whatever went wrong. */
export function describeResult(result: RunResult): string {
  const { heights, evidence = [], messagesPerBlock, virtualMs, wallMs } = result;
  const verdict = (word?: string): string | undefined => word && paint(word === 'ok' ? 'green' : 'red', word);
  const scheme = result.insecure ? 'insecure signatures (simulation only)' : result.scheme;
  const seed = result.source === 'simulated' ? `, seed ${result.seed}` : '';
  const summary = facts([
    ['Run', printable(`${result.engine}, ${plural(result.nodes, 'node')}, ${scheme}${seed}`)],
    ['Scenario', result.scenario && printable(result.scenario)],
    ['Safety', verdict(result.safety)],
    ['Liveness', verdict(result.liveness)],
    ['Blocks', count(result.blocks)],
    ['Transactions', `${count(result.transactions)} (${count(result.txPerSecond)} a second)`],
    ['Heights', heights && describeHeights(heights)],
    ['Finality', describePercentiles(result.finalityMs)],
    ['Block interval', describePercentiles(result.blockIntervalMs)],
    ['Client latency', describePercentiles(result.latencyMs)],
    [
      'Per block',
      messagesPerBlock === undefined
        ? undefined
        : `${count(messagesPerBlock)} messages, ${size(result.bytesPerBlock)}`,
    ],
    [
      'Recovery',
      result.recoveryMs === undefined ? undefined : `${time(result.recoveryMs)} after the leader's crash`,
    ],
    ['Evidence', evidence.map(({ node, kind }) => `node ${node}: ${kind}`).join(', ') || undefined],
    ['Time', virtualMs === undefined ? time(wallMs) : `${time(virtualMs)} simulated in ${time(wallMs)}`],
    ['Trace hash', result.traceHash],
  ]);
  return [summary, ...describeProblems(result)].join('\n\n');
}

/** A paragraph for each violation, stall or error. */
export function describeProblems({ violations = [], stall, error }: RunResult): string[] {
  const paragraph = (title: string, text: string): string => `${paint('red', title)} ${printable(text)}`;
  return [
    ...violations.map(({ checker, message, atMs }) =>
      paragraph(`Violation of ${checker}${atMs === undefined ? '' : ` at ${time(atMs)}`}:`, message),
    ),
    ...(stall ? [paragraph('Stalled:', stall.explanation)] : []),
    ...(error === undefined ? [] : [paragraph('Failed:', error)]),
  ];
}

function describeHeights(heights: readonly number[]): string {
  return heights.length <= MAX_LISTED_NODES
    ? heights.join(' ')
    : `${Math.min(...heights)} to ${Math.max(...heights)}`;
}

function describePercentiles(percentiles: Percentiles | undefined): string | undefined {
  return percentiles && `p50 ${time(percentiles.p50)}, p99 ${time(percentiles.p99)}`;
}
