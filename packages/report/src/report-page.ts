import type { ResultSet } from '@consensus-engines/formats';
import { columnsFor, TIE_SHARE } from './columns.js';
import { byteSize, plural } from './figures.js';
import { type Group, groupResults } from './groups.js';
import { type Markup, markup, scriptJson } from './markup.js';
import { problemsOf } from './outcome.js';
import { renderPage } from './page.js';
import { looksOf } from './palette.js';
import { REPORT_STYLE } from './styles/report.js';
import { renderHeadlines, renderSummary } from './summary.js';

/** One HTML document that works offline. It holds the results, and draws its charts from them. */
export function renderReport(set: ResultSet): string {
  const { results, command } = set;
  const groups = groupResults(results);
  const engines = [...new Set(results.map(({ engine }) => engine))];
  const title = engines.length === 1 ? `Consensus report: ${engines[0]}` : 'Consensus engines, side by side';
  const context = { results, command, lookOf: looksOf(engines) };
  const isFirstOfSource = (group: Group): boolean =>
    group === groups.find(({ source }) => source === group.source);
  const body = markup`<header class="top">
<div><h1>${title}</h1><p class="soft">${describeRuns(set)}</p></div>
<div class="row"><button id="save-csv">Save CSV</button><button id="save-json">Save JSON</button></div>
</header>
<main>
<h2>Summary</h2>
${groups.map((group) => [isFirstOfSource(group) && renderHeadlines(group), renderSummary(group, context)])}
<noscript><p class="problem">The charts need JavaScript.</p></noscript>
<div id="charts"></div>
<h2>How to read this</h2>
${renderGlossary(set)}
</main>
<script type="application/json" id="results">${scriptJson(set)}</script>`;
  return renderPage({ title, style: REPORT_STYLE, body, entry: 'browser/report.js' });
}

function describeRuns({ results }: ResultSet): Markup {
  const counts = ['simulated', 'measured'].flatMap((source) => {
    const { length } = results.filter((result) => result.source === source);
    return length === 0 ? [] : plural(length, `${source} run`);
  });
  const troubled = results.filter((result) => problemsOf(result).length > 0).length;
  const verdict =
    troubled > 0
      ? markup`<span class="bad">${plural(troubled, 'run')} had problems.</span>`
      : 'None failed or stalled.';
  return markup`${counts.join(' and ') || 'No runs'}. ${verdict}`;
}

function renderGlossary({ results, machine }: ResultSet): Markup {
  const { cpu, cores, memoryBytes, os, node, product } = machine;
  const entries = [
    [
      'Simulated',
      'The production engine and replica on a virtual clock, network and disk. It shows what a protocol costs in delays and traffic, and not how fast a machine runs it.',
    ],
    ['Measured', 'Real processes, sockets, signatures and disks. It holds for the machine that it ran on.'],
    ['p50, p99', 'The median, and the figure that 99% of samples stay within.'],
    ...columnsFor(results)
      .filter(({ unit }) => !unit.startsWith('p99'))
      .map(({ title, meaning }) => [title, meaning]),
    [
      'Underlined',
      `The best figure among runs of one size and scenario, and any within ${100 * TIE_SHARE}% of it. Hover over a figure to see it unrounded.`,
    ],
    ['n/a', 'Not measured in that run.'],
    [
      'Machine',
      `${cpu}, ${plural(cores, 'core')}, ${byteSize(memoryBytes)}, ${os}, Node.js ${node}${product ? `, consensus-engines ${product}` : ''}`,
    ],
  ];
  return markup`<div class="card"><dl>${entries.map(([term, meaning]) => markup`<dt>${term}</dt><dd>${meaning}</dd>`)}</dl></div>`;
}
