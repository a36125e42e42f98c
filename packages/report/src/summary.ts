/** The part of a report that needs no script: a table for each group of runs. */
import type { RunResult, Spread } from '@consensus-engines/formats';
import { bestOf, cellOf, type Column, columnsFor, TIE_SHARE } from './columns.js';
import { byteSize, plural, rounded } from './figures.js';
import { commandsOf, engineLabel, type Group } from './groups.js';
import { type Markup, markup } from './markup.js';
import { outcomeOf, problemsOf } from './outcome.js';
import type { Look } from './palette.js';

export interface SummaryContext {
  /** All of the page's, so that a row can say which one it shows. */
  readonly results: readonly RunResult[];
  readonly command?: string;
  readonly lookOf: (engine: string) => Look;
}

const HEADLINES: Readonly<Record<string, string>> = {
  'finalityMs.p50': 'Quickest finality',
  txPerSecond: 'Highest throughput',
  'idleLatencyMs.p50': 'Quickest commit when idle',
  'latencyMs.p50': 'Lowest client latency',
  messagesPerBlock: 'Fewest messages a block',
  recoveryMs: 'Quickest recovery',
};

export function renderSummary(group: Group, context: SummaryContext): Markup {
  const { source, title, terms, results } = group;
  const columns = columnsFor(results);
  const sizes = [...new Set(results.map(({ nodes }) => nodes))];
  const bodies = sizes.map((size) => {
    const rivals = results.filter(({ nodes }) => nodes === size);
    return markup`<tbody>${rivals.map((result) => renderRow(result, rivals, columns, context))}</tbody>`;
  });
  const problems = results.flatMap((result) =>
    problemsOf(result).map((problem) => markup`<p class="problem"><b>${nameOf(result)}.</b> ${problem}</p>`),
  );
  const [command, ...others] = commandsOf(results, context.command);
  const more =
    others.length > 0 &&
    markup`<details><summary>and ${plural(others.length, 'more command')}</summary>${others.map((other) => markup`<code>${other}</code>`)}</details>`;
  return markup`<section class="card summary">
<h3>${title} <span class="badge ${source}">${source}</span></h3>
<p class="soft">${terms.join(' · ')}</p>
<div class="scroll" tabindex="0"><table>
<thead><tr><th>Engine</th><th>Nodes</th><th>Result</th>${columns.map(({ title, unit, meaning }) => markup`<th title="${meaning}">${title}<small>${unit}</small></th>`)}</tr></thead>
${bodies}
</table></div>
${problems}
${renderDetails(results)}
${command !== undefined && markup`<div class="command">Reproduce: <code>${command}</code>${more}</div>`}
</section>`;
}

/** Who does best at the largest size of a group. Nothing, unless there is a contest. */
export function renderHeadlines({ source, title, results }: Group): Markup {
  const rivals = results.filter(({ nodes }) => nodes === results.at(-1)?.nodes);
  const tiles = columnsFor(rivals).flatMap((column) => {
    const [first, ...close] = bestOf(rivals, column);
    if (first === undefined || !(column.field in HEADLINES)) return [];
    const unit = /(ms|tx\/s)$/.exec(column.unit)?.[0];
    return markup`<div class="card"><div class="soft">${HEADLINES[column.field]}</div>
<div class="figure">${cellOf(first, column).text} ${unit}</div>${first.engine}
${close.length > 0 && markup`<div class="soft">Within ${100 * TIE_SHARE}%: ${close.map(({ engine }) => engine).join(', ')}</div>`}</div>`;
  });
  if (tiles.length === 0) return markup``;
  return markup`<p class="soft">At ${plural(rivals[0]?.nodes ?? 0, 'node')}, ${title}, ${source}:</p><div class="tiles">${tiles}</div>`;
}

function renderRow(
  result: RunResult,
  rivals: readonly RunResult[],
  columns: readonly Column[],
  context: SummaryContext,
): Markup {
  const outcome = outcomeOf(result);
  const cells = columns.map((column) => {
    const { text, value, problem } = cellOf(result, column);
    const style = problem ? 'bad' : bestOf(rivals, column).includes(result) ? 'best' : '';
    return markup`<td class="${style}" data-field="${column.field}"${value !== undefined && markup` title="${column.field}: ${value}"`}>${text}</td>`;
  });
  return markup`<tr data-result="${context.results.indexOf(result)}"><th scope="row"><span class="swatch" style="background:${context.lookOf(result.engine).colour}"></span>${engineLabel(result)}</th>
<td>${result.nodes}</td><td class="${outcome === 'ok' ? 'good' : 'bad'}">${outcome}</td>${cells}</tr>\n`;
}

function nameOf({ engine, nodes }: RunResult): string {
  return `${engine}, ${plural(nodes, 'node')}`;
}

function renderDetails(results: readonly RunResult[]): Markup {
  const runs = results.map((result) => {
    const facts = Object.entries(factsOf(result)).filter(([, value]) => value !== undefined && value !== '');
    return markup`<h4>${nameOf(result)}</h4><dl>${facts.map(([label, value]) => markup`<dt>${label}</dt><dd>${value}</dd>`)}</dl>`;
  });
  return markup`<details class="more"><summary>Each run in detail</summary>${runs}</details>`;
}

function factsOf(result: RunResult): Record<string, string | undefined> {
  const { repeats, baseline, resources, benchSettings, evidence, machine, blocks, transactions } = result;
  const ifKnown = <Value>(value: Value | undefined, show: (known: Value) => string): string | undefined =>
    value === undefined ? undefined : show(value);
  const range =
    (unit: string) =>
    ({ median, min, max, values }: Spread): string =>
      `median ${rounded(median)} ${unit}, from ${rounded(min)} to ${rounded(max)}, over ${plural(values.length, 'repeat')}`;
  const perNode = (
    key: 'cpuPercent' | 'idleMemoryBytes' | 'peakMemoryBytes' | 'bytesSent',
    show: (value: number) => string,
  ): string | undefined =>
    resources?.some((node) => node[key] !== undefined)
      ? resources.map((node) => ifKnown(node[key], show) ?? 'n/a').join(', ')
      : undefined;
  return {
    Blocks: ifKnown(blocks, rounded),
    Transactions: ifKnown(transactions, rounded),
    Throughput: ifKnown(repeats?.txPerSecond, range('tx/s')),
    'Latency p50': ifKnown(repeats?.latencyP50Ms, range('ms')),
    'Latency p99': ifKnown(repeats?.latencyP99Ms, range('ms')),
    'Baseline throughput': ifKnown(baseline?.txPerSecond, (rate) => `${rounded(rate)} tx/s`),
    'Baseline idle latency': ifKnown(baseline?.latencyMs, (ms) => `${rounded(ms)} ms`),
    'CPU by node': perNode('cpuPercent', (percent) => `${rounded(percent)}%`),
    'CPU of the load': ifKnown(result.loadCpuPercent, (percent) => `${rounded(percent)}%`),
    'Idle memory by node': perNode('idleMemoryBytes', byteSize),
    'Peak memory by node': perNode('peakMemoryBytes', byteSize),
    'Sent by node': perNode('bytesSent', byteSize),
    Recoveries: result.recoveriesMs?.map((ms) => `${rounded(ms)} ms`).join(', '),
    Evidence: evidence?.map(({ node, kind }) => `node ${node}: ${kind}`).join(', '),
    Benchmark: ifKnown(benchSettings, (settings) =>
      Object.entries(settings)
        .map(([key, value]) => `${key} ${value}`)
        .join(', '),
    ),
    Machine: ifKnown(machine, ({ cpu, cores }) => `${cpu}, ${plural(cores, 'core')}`),
    'Trace hash': result.traceHash,
    Command: result.command,
  };
}
