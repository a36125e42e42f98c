import { plural, rounded } from '../figures.js';
import { legendOf, problemsIn, type Run } from './charts.js';
import { element, Plot, plot } from './dom.js';
import type { Chart } from './figure.js';

const MAX_MARKED_FAULTS = 12;

/** Height against time. A run that stalled is drawn too: its flat line is the finding. */
export function commitsOverTime(runs: readonly Run[], title: string): Chart[] {
  if (!runs.some(({ timeline }) => timeline)) return [];
  const points = runs.flatMap((run) => {
    if (run.timeline === undefined) return [];
    const start = {
      atMs: 0,
      height: Math.max(0, (run.timeline.commits[0]?.height ?? 0) - 1),
      transactions: 0,
    };
    const last = run.timeline.commits.at(-1) ?? start;
    const end = { ...last, atMs: Math.max(last.atMs, run.virtualMs ?? 0) };
    return [start, ...run.timeline.commits, end].map((commit) => ({
      run,
      seconds: commit.atMs / 1000,
      ...commit,
    }));
  });
  const faults = faultsOf(runs);
  const marked = faults.slice(0, MAX_MARKED_FAULTS);
  const lasting = marked.filter(({ until }) => until !== undefined);
  const draw = (width: number): Element =>
    plot({
      width,
      marginTop: faults.length > 0 ? 52 : 28,
      x: { label: 'Time (s)', ticks: width / 80 },
      y: { label: 'Height (blocks)', grid: true, nice: true, ticks: 5 },
      marks: [
        Plot.rectX(lasting, { x1: 'at', x2: 'until', fill: 'currentColor', fillOpacity: 0.07 }),
        Plot.ruleX(marked, { x: 'at', strokeDasharray: '4 3', strokeOpacity: 0.6 }),
        // On two lines in turn, so that close faults stay legible.
        ...[-15, -27].map((dy, line) =>
          Plot.text(
            marked.filter((_, index) => index % 2 === line),
            { x: 'at', text: 'letter', frameAnchor: 'top', dy, fontWeight: 700 },
          ),
        ),
        Plot.line(points, {
          x: 'seconds',
          y: 'height',
          z: ({ run }) => run.engine,
          stroke: ({ run }) => run.look.colour,
          curve: 'step-after',
          strokeWidth: 1.75,
        }),
        Plot.tip(
          points,
          Plot.pointer({
            x: 'seconds',
            y: 'height',
            title: ({ run, height, atMs, transactions }) =>
              `${run.engine}\nheight ${rounded(height)} at ${rounded(atMs)} ms\n${plural(transactions, 'transaction')} so far`,
          }),
        ),
      ],
    });
  const notes = marked.map(({ letter, at, until, label }) =>
    element(
      'div',
      '',
      element('b', '', letter),
      ` ${rounded(at)}${until === undefined ? '' : ` to ${rounded(until)}`} s: ${label}`,
    ),
  );
  const unmarked = faults.length - marked.length;
  return [
    {
      title,
      caption: `At ${plural(runs[0]?.nodes ?? 0, 'node')}. Steeper means more blocks a second, and flat means no commits.`,
      legend: legendOf(runs, { symbols: false }),
      problems: problemsIn(runs),
      footer: element(
        'div',
        'soft',
        ...notes,
        unmarked > 0 && `${plural(unmarked, 'later fault')} not marked.`,
      ),
      draw,
    },
  ];
}

/** One mark for each moment. Engines have different leaders, so what happened then can differ among them. */
function faultsOf(runs: readonly Run[]): { letter: string; at: number; until?: number; label: string }[] {
  const all = runs.flatMap(({ engine, timeline }) =>
    (timeline?.faults ?? []).map((fault) => ({ engine, ...fault })),
  );
  const moments = [...new Set(all.map(({ atMs }) => atMs))].sort((a, b) => a - b);
  return moments.map((atMs, index) => {
    const faults = all.filter((fault) => fault.atMs === atMs);
    const labels = [...new Set(faults.map(({ label }) => label))].map((label) => {
      const engines = faults.filter((fault) => fault.label === label).map(({ engine }) => engine);
      return engines.length >= runs.length ? label : `${label} (${engines.join(', ')})`;
    });
    const ends = faults.flatMap(({ untilMs }) => untilMs ?? []);
    return {
      letter: String.fromCharCode(65 + index),
      at: atMs / 1000,
      until: ends.length > 0 ? Math.max(...ends) / 1000 : undefined,
      label: labels.join('; '),
    };
  });
}
