/** A message-sequence diagram: a lane for each node, and an arrow for each message of a recorded run. */
import type { MessageArrow, MessageSequence } from '@consensus-engines/formats';
import { plural, rounded } from '../figures.js';
import { element, Plot, plot } from './dom.js';
import type { Chart } from './figure.js';

/** These stand for kinds of message, so they are not the engines' colours. */
const KIND_COLOURS = ['#4477dd', '#ddaa33', '#22aa99', '#ee6677', '#aa66cc', '#88aa33', '#999999', '#bb7744'];
/** The simulator records no more than this many messages for a diagram. */
const MAX_ARROWS = 2000;
const HINT = 'Hover over an arrow or a mark, or tap it, to see its rule.';

/** Messages that leave together on one link are drawn this far apart, in lanes. */
const SPACING = 0.07;
const FAINT = 0.22;

interface DiagramOptions {
  /** Every kind that the engine's diagrams show, so that each keeps its colour among them. */
  readonly kinds: readonly string[];
  /** Fades what belongs to another height or round than the first message. */
  readonly followsFirst?: boolean;
}

export function sequenceDiagram(
  title: string,
  { nodes, arrows, marks = [] }: MessageSequence,
  { kinds, followsFirst = false }: DiagramOptions,
): Chart {
  const startMs = Math.min(...arrows.map(({ sentMs }) => sentMs), ...marks.map(({ atMs }) => atMs));
  const endMs = Math.max(
    ...arrows.map(({ sentMs, receivedMs }) => receivedMs ?? sentMs),
    ...marks.map(({ atMs }) => atMs),
  );
  const colourOf = (kind: string): string =>
    KIND_COLOURS[kinds.indexOf(kind) % KIND_COLOURS.length] as string;
  const [first] = arrows;
  const opacityOf = (place: Pick<MessageArrow, 'height' | 'round'>): number => {
    const differs = (key: 'height' | 'round'): boolean =>
      place[key] !== undefined && first?.[key] !== undefined && place[key] !== first[key];
    return followsFirst && (differs('height') || differs('round')) ? FAINT : 1;
  };
  const departures = new Map<string, number>();
  const lines = arrows.map((arrow) => {
    const { from, to, kind, sentMs, receivedMs } = arrow;
    const isLost = receivedMs === undefined;
    const departure = `${from} ${to} ${sentMs}`;
    const earlier = departures.get(departure) ?? 0;
    departures.set(departure, earlier + 1);
    const shift = SPACING * Math.min(earlier, 3) * Math.sign(from - to);
    // A message that never arrived stops a little way out of its lane.
    const end = isLost
      ? { x2: sentMs - startMs + (endMs - startMs) / 50, y2: from + shift + 0.35 * Math.sign(to - from) }
      : { x2: receivedMs - startMs, y2: to + shift };
    return {
      x1: sentMs - startMs,
      y1: from + shift,
      ...end,
      isLost,
      colour: colourOf(kind),
      opacity: opacityOf(arrow),
      tip: describeArrow(arrow),
    };
  });
  const dots = marks.map(({ node, atMs, label, rule }) => ({
    x: atMs - startMs,
    y: node,
    isFinal: label.startsWith('finalize'),
    opacity: label.startsWith('finalize') ? opacityOf({ height: Number(label.split(' ')[1]) }) : 1,
    tip: `Node ${node}: ${label}.${rule ? ` Rule: ${rule}.` : ''}`,
  }));
  const lanes = Array.from({ length: nodes }, (_, node) => node);
  const ends = { x1: 'x1', y1: 'y1', x2: 'x2', y2: 'y2', stroke: 'colour' };
  const readout = element('div', 'readout', HINT);

  const draw = (width: number): Element => {
    const svg = plot({
      width,
      height: 60 + Math.min(480, 56 * nodes),
      marginTop: 8,
      marginLeft: 60,
      opacity: { type: 'identity' },
      x: { label: 'Time (ms)', ticks: width / 80, insetLeft: 8, insetRight: 8 },
      y: {
        label: null,
        domain: [nodes - 0.7, -0.3],
        ticks: lanes.filter((node) => node % Math.ceil(nodes / 24) === 0),
        tickFormat: (node: number) => `node ${node}`,
        tickSize: 0,
      },
      marks: [
        Plot.ruleY(lanes, { strokeOpacity: 0.25 }),
        Plot.link(
          lines.filter(({ isLost }) => !isLost),
          { ...ends, strokeWidth: nodes > 7 ? 0.6 : 1.4, opacity: 'opacity', markerEnd: 'arrow' },
        ),
        Plot.link(
          lines.filter(({ isLost }) => isLost),
          { ...ends, strokeWidth: 1.2, strokeDasharray: '2 3' },
        ),
        Plot.link(lines, { ...ends, className: 'targets', strokeWidth: 8, strokeOpacity: 0, title: 'tip' }),
        Plot.dot(
          dots.filter(({ isFinal }) => !isFinal),
          {
            x: 'x',
            y: 'y',
            symbol: 'square',
            r: 5,
            fill: 'transparent',
            stroke: 'currentColor',
            title: 'tip',
          },
        ),
        Plot.dot(
          dots.filter(({ isFinal }) => isFinal),
          { x: 'x', y: 'y', r: 4, fill: 'currentColor', opacity: 'opacity', title: 'tip' },
        ),
      ],
    });
    svg.addEventListener('pointerover', ({ target }) => {
      const tip = (target as Element).querySelector(':scope > title')?.textContent;
      if (tip) readout.textContent = tip;
    });
    return svg;
  };
  const shown = kinds.filter((kind) => arrows.some((arrow) => arrow.kind === kind));
  const key = [
    '● finalizes a block',
    dots.some(({ isFinal }) => !isFinal) && '□ times out or gives up on the leader',
    lines.some(({ opacity }) => opacity < 1) && 'faint: other blocks',
    lines.some(({ isLost }) => isLost) && 'dotted: never arrived',
  ];
  return {
    title,
    caption: `${arrows.length >= MAX_ARROWS ? 'The first ' : ''}${plural(arrows.length, 'message')}. ${key.filter(Boolean).join('; ')}.`,
    legend: shown.map((kind) => ({ label: kind, colour: colourOf(kind) })),
    footer: readout,
    draw,
  };
}

function describeArrow({ from, to, kind, rule, height, round, sentMs, receivedMs }: MessageArrow): string {
  const place = [height !== undefined && `, height ${height}`, round !== undefined && `, round ${round}`]
    .filter(Boolean)
    .join('');
  const fate = receivedMs === undefined ? 'never arrived' : `took ${rounded(receivedMs - sentMs)} ms`;
  return `${kind} from node ${from} to node ${to}${place}, ${fate}.${rule ? ` Rule: ${rule}.` : ''}`;
}
