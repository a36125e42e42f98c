/** The frame around a chart: its title, legend, missing runs and command. */
import { plural } from '../figures.js';
import type { Group } from '../groups.js';
import type { Look } from '../palette.js';
import { element, LETTER_WIDTH, Plot, saveFile, svgElement } from './dom.js';

export interface LegendEntry {
  readonly label: string;
  readonly colour: string;
  /** A line, if there is none. */
  readonly symbol?: Look['symbol'];
}

export interface Chart {
  readonly title: string;
  readonly caption: string;
  readonly legend?: readonly LegendEntry[];
  /** The runs that went wrong, so that none is a silent gap. */
  readonly problems?: readonly string[];
  readonly footer?: HTMLElement;
  /** Missing if there is nothing to draw. */
  readonly draw?: (width: number) => Element;
}

const EXPORT_WIDTH = 720;
const drawers = new WeakMap<Element, () => void>();
const resizes = new ResizeObserver((entries) => {
  // Drawing changes a height, which must not happen while sizes are being reported.
  requestAnimationFrame(() => entries.forEach(({ target }) => drawers.get(target)?.()));
});

export function renderFigure(
  chart: Chart,
  { source, terms }: Group,
  commands: readonly string[],
): HTMLElement {
  const { title, caption, legend = [], problems = [], footer, draw } = chart;
  const [command, ...others] = commands;
  const holder = element('div', 'plot');
  let drawnWidth = 0;
  drawers.set(holder, () => {
    if (!holder.isConnected) return resizes.unobserve(holder);
    if (draw === undefined || holder.clientWidth === drawnWidth) return;
    drawnWidth = holder.clientWidth;
    const svg = draw(drawnWidth);
    svg.setAttribute('aria-label', `${title}. ${caption}`);
    holder.replaceChildren(svg);
  });
  resizes.observe(holder);

  const save = draw && element('button', '', 'SVG');
  if (save) {
    save.title = 'Save this chart';
    save.onclick = () =>
      saveFile(
        `${title.toLowerCase().replace(/\W+/g, '-')}.svg`,
        'image/svg+xml',
        standalone(chart, `${source}: ${terms.join(', ')}`, command),
      );
  }
  const heading = element('h3', '', `${title} `, element('span', `badge ${source}`, source));
  const more =
    others.length > 0 &&
    element(
      'details',
      '',
      element('summary', '', `and ${plural(others.length, 'more command')}`),
      ...others.map((other) => element('code', '', other)),
    );
  return element(
    'figure',
    'card',
    element('figcaption', '', element('div', 'top', heading, save), element('p', 'soft', caption)),
    element('div', 'row legend', ...legend.map((entry) => element('span', '', keyOf(entry), entry.label))),
    holder,
    footer,
    problems.length > 0 && element('p', 'problem', problems.join('\n')),
    element(
      'div',
      'command',
      ...(command === undefined
        ? ['These results name no command.']
        : ['Reproduce: ', element('code', '', command)]),
      more,
    ),
  );
}

/** Draws the figures under `root` now, and not at the next frame. */
export function drawFigures(root: Element): void {
  for (const holder of root.querySelectorAll('.plot')) drawers.get(holder)?.();
}

function keyOf({ colour, symbol }: LegendEntry): Element {
  if (symbol === undefined) {
    return svgElement(
      'svg',
      { width: 14, height: 14 },
      svgElement('path', { d: 'M0,7H14', stroke: colour, 'stroke-width': 3 }),
    );
  }
  const dot = Plot.dot([0], { frameAnchor: 'middle', symbol, stroke: colour, strokeWidth: 2, r: 4 });
  return Plot.plot({ width: 14, height: 14, margin: 0, style: { overflow: 'visible' }, marks: [dot] });
}

/** The chart with its title, legend and command, on white, as a file of its own. */
function standalone(
  { title, caption, legend = [], problems = [], draw }: Chart,
  setting: string,
  command = '',
): string {
  const [margin, lineHeight] = [16, 18];
  const parts: Element[] = [];
  let y = margin;
  const write = (text: string, style: Record<string, string | number>): void => {
    for (const line of text.match(/\S.{0,99}(?=\s|$)|\S{100}/g) ?? [])
      parts.push(svgElement('text', { x: margin, y: (y += lineHeight), ...style }, line));
  };
  const place = (part: Element, x: number, top: number): void =>
    void parts.push(svgElement('g', { transform: `translate(${x},${top})` }, part));

  write(title, { 'font-size': 16, 'font-weight': 600 });
  write(caption, { fill: '#5a6472' });
  let x = Infinity;
  for (const entry of legend) {
    const width = 34 + LETTER_WIDTH * entry.label.length;
    if (x + width > EXPORT_WIDTH) [x, y] = [margin, y + lineHeight + 6];
    place(keyOf(entry), x, y - 11);
    parts.push(svgElement('text', { x: x + 19, y }, entry.label));
    x += width;
  }
  const chart = draw?.(EXPORT_WIDTH - 2 * margin);
  if (chart) place(chart, margin, y + 8);
  y += 8 + Number(chart?.getAttribute('height') ?? 0);
  for (const problem of problems) write(problem, { fill: '#b3261e' });
  write(setting, { fill: '#5a6472', 'font-size': 11 });
  write(command, { fill: '#5a6472', 'font-family': 'monospace', 'font-size': 10.5 });

  const size = { width: EXPORT_WIDTH, height: y + margin };
  const style = {
    color: '#1b2028',
    fill: '#1b2028',
    'font-family': 'system-ui, sans-serif',
    'font-size': 12,
  };
  const background = svgElement('rect', { ...size, rx: 8, fill: '#fff' });
  const svg = svgElement(
    'svg',
    { ...size, viewBox: `0 0 ${size.width} ${size.height}`, ...style },
    background,
    ...parts,
  );
  return `${new XMLSerializer().serializeToString(svg)}\n`;
}
