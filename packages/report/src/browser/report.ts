/** The report's script. Simulated and measured runs get a section each, and never share a chart. */
import type { ResultSet } from '@consensus-engines/formats';
import { isAtLimit } from '../columns.js';
import { resultsToCsv } from '../csv.js';
import { commandsOf, type Group, groupResults } from '../groups.js';
import { outcomeOf } from '../outcome.js';
import { looksOf } from '../palette.js';
import {
  distribution,
  growth,
  latencyAgainstThroughput,
  percentileBars,
  type Run,
  throughputBars,
} from './charts.js';
import { byId, element, saveFile } from './dom.js';
import { type Chart, drawFigures, renderFigure } from './figure.js';
import { sequenceDiagram } from './sequence.js';
import { commitsOverTime } from './timeline.js';

const set = JSON.parse(byId('results').textContent ?? '') as ResultSet;
const lookOf = looksOf(set.results.map(({ engine }) => engine));

byId('save-csv').onclick = () => saveFile('results.csv', 'text/csv', resultsToCsv(set.results));
byId('save-json').onclick = () =>
  saveFile('results.json', 'application/json', `${JSON.stringify(set, null, 2)}\n`);
for (const [source, title] of [
  ['simulated', 'Simulated runs'],
  ['measured', 'Measured runs'],
] as const) {
  const groups = groupResults(set.results).filter((group) => group.source === source);
  if (groups.length > 0) addSection(title, groups);
}

function addSection(title: string, groups: readonly Group[]): void {
  const names = groups.map(({ title }, index) =>
    groups.some((other, at) => at !== index && other.title === title) ? `${title} (${index + 1})` : title,
  );
  const scenario = element('select', '', ...names.map((name) => new Option(name)));
  const size = element('select');
  const engines = [...new Set(groups.flatMap(({ results }) => results.map(({ engine }) => engine)))];
  const toggles = engines.map((engine) => {
    const box = Object.assign(element('input'), { type: 'checkbox', checked: true, value: engine });
    box.style.accentColor = lookOf(engine).colour;
    return box;
  });
  const controls = element(
    'div',
    'row controls',
    element('label', '', element('span', '', 'Scenario'), scenario),
    element('label', '', element('span', '', 'Nodes'), size),
    ...toggles.map((box) => element('label', '', box, box.value)),
  );
  const content = element('div');
  byId('charts').append(element('section', '', element('h2', '', title), controls, content));

  const show = (): void => {
    const group = groups[scenario.selectedIndex] as Group;
    const sizes = [...new Set(group.results.map(({ nodes }) => String(nodes)))];
    const chosen = sizes.includes(size.value) ? size.value : sizes[0];
    size.replaceChildren(...sizes.map((each) => new Option(each, each, false, each === chosen)));
    const runs = group.results
      .filter(({ engine }) => toggles[engines.indexOf(engine)]?.checked)
      .map((result) => ({ ...result, look: lookOf(result.engine) }));
    content.replaceChildren(
      element('p', 'soft', group.terms.join(' · ')),
      element(
        'p',
        'soft',
        runs.length > 1 && 'Where lines lie on each other, untick an engine to see beneath it.',
      ),
      ...renderTopics(group, runs, Number(chosen)),
    );
    drawFigures(content);
  };
  controls.onchange = show;
  show();
}

function renderTopics(group: Group, runs: readonly Run[], nodes: number): HTMLElement[] {
  const sized = runs.filter((run) => run.nodes === nodes);
  const crashed = sized.flatMap(({ leaderCrash, look }) => (leaderCrash ? { ...leaderCrash, look } : []));
  const topic = (
    title: string,
    shown: readonly Run[],
    charts: readonly Chart[],
    layout = '',
  ): HTMLElement[] => {
    const figures = charts.map((chart) => renderFigure(chart, group, commandsOf(shown, set.command)));
    return figures.length === 0
      ? []
      : [element('h3', 'topic', title), element('div', `grid ${layout}`, ...figures)];
  };
  const load = topic('Load', sized, [...throughputBars(sized), ...latencyAgainstThroughput(sized)]);
  const hasCurves = sized.some((run) => isAtLimit(run) || run.curve);
  return [
    ...(hasCurves ? load : []),
    ...topic('Latency', sized, [
      ...percentileBars(
        sized,
        'finalityMs',
        'Time to finality',
        `From a block's first send until it is final, at ${nodes} nodes.`,
      ),
      ...percentileBars(
        sized,
        'latencyMs',
        'Client latency',
        `From sending a transaction until its commit, at ${nodes} nodes.`,
      ),
      ...percentileBars(
        sized,
        'idleLatencyMs',
        'Latency when idle',
        `One transaction at a time, at ${nodes} nodes.`,
      ),
      ...distribution(sized, 'finalityDistribution', 'Distribution of finality'),
      ...distribution(sized, 'latencyDistribution', 'Distribution of client latency'),
    ]),
    ...topic(
      'Growth with node count',
      runs,
      [
        runs.some(isAtLimit) ? 'txPerSecond' : 'finalityMs.p50',
        'messagesPerBlock',
        'busiestNode.bytesPerSecond',
      ].flatMap((field) => growth(runs, field)),
      'thirds',
    ),
    ...topic(
      'Commits and faults',
      [...sized, ...crashed],
      [
        ...commitsOverTime(sized, 'Commits over time'),
        ...commitsOverTime(crashed, 'Commits when the leader crashes'),
      ],
    ),
    ...(hasCurves ? [] : load),
    ...topic('Message sequences, drawn from the runs', runs, diagramsOf(runs)),
  ];
}

/** For each engine, from its smallest recorded run: the arrows of a large network cannot be told apart. */
function diagramsOf(runs: readonly Run[]): Chart[] {
  const recorded = runs.filter(({ sequences }) => sequences);
  const hasChanges = recorded.some((run) => run.leaderCrash ?? run.sequences?.leaderChange);
  return recorded
    .filter((run) => run === recorded.find(({ engine }) => engine === run.engine))
    .flatMap((run) => {
      const changing = run.leaderCrash ?? run;
      const drawings = [
        {
          title: `${run.engine}: a good round`,
          from: run,
          sequence: run.sequences?.goodRound,
          followsFirst: true,
        },
        {
          title: `${run.engine}: a leader change`,
          from: changing,
          sequence: changing.sequences?.leaderChange,
        },
      ].slice(0, hasChanges ? 2 : 1);
      const kinds = [
        ...new Set(drawings.flatMap(({ sequence }) => sequence?.arrows.map(({ kind }) => kind) ?? [])),
      ];
      return drawings.map(({ title, from, sequence, followsFirst }) => ({
        ...(sequence
          ? sequenceDiagram(title, sequence, { kinds, followsFirst })
          : { title, caption: 'This run completed none.' }),
        problems: outcomeOf(from) === 'ok' ? [] : [`This run's result: ${outcomeOf(from)}`],
      }));
    });
}
