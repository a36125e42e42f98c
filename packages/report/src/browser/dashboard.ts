/** The dashboard's script: it polls the server for its state, and posts the user's actions. */
import type { DashboardAction, DashboardState } from '@consensus-engines/formats/internal';
import { plural, rounded } from '../figures.js';
import { byId, element, Plot, plot, setText } from './dom.js';
import { NodeCard } from './node-card.js';

const POLL_INTERVAL_MS = 500;
const RETRY_INTERVAL_MS = 3000;
const CHART_SPAN_S = 60;

const headers = { authorization: `Bearer ${new URLSearchParams(location.search).get('token') ?? ''}` };
const cards: NodeCard[] = [];
const transaction = byId<HTMLInputElement>('transaction');
const engines = byId<HTMLSelectElement>('engines');
const drawnLists = new Map<string, string>();

byId('kill-leader').onclick = () => void act({ type: 'kill', node: 'leader' });
byId('heal').onclick = () => void act({ type: 'heal' });
byId('partition').onclick = () => {
  const ticked = cards.filter(({ isTicked }) => isTicked);
  const chosen = ticked.length > 0 ? ticked : cards.slice(0, Math.ceil(cards.length / 2));
  void act({ type: 'partition', nodes: chosen.map(({ id }) => id) });
};
byId('send').onsubmit = (event) => {
  event.preventDefault();
  void act({ type: 'send', text: transaction.value });
};
byId('switch').onsubmit = (event) => {
  event.preventDefault();
  void act({ type: 'switch', engine: engines.value });
};
void poll();

async function poll(): Promise<void> {
  const answer = await fetch('/state', { headers })
    .then((response) => response.json() as Promise<DashboardState | { message: string }>)
    .catch(() => ({
      message: 'The testnet has ended, or does not answer. This is the last that was seen of it.',
    }));
  const isRefused = 'message' in answer;
  setTimeout(() => void poll(), isRefused ? RETRY_INTERVAL_MS : POLL_INTERVAL_MS);
  if (isRefused) showVerdict('disconnected', answer.message);
  else show(answer);
}

async function act(action: DashboardAction): Promise<void> {
  const answer = byId('answer');
  const say = (style: string, text: string): void =>
    void Object.assign(answer, { className: style, textContent: text });
  say('soft', 'Working…');
  try {
    const response = await fetch('/action', { method: 'POST', headers, body: JSON.stringify(action) });
    const { ok, message } = (await response.json()) as { ok: boolean; message: string };
    say(ok ? 'soft' : 'problem', message);
  } catch {
    say('problem', 'The testnet does not answer.');
  }
}

function show(state: DashboardState): void {
  const { engine, epoch, verdict, leader, nodes, partition } = state;
  const latest = state.samples.at(-1);
  const split =
    partition && `partitioned into ${partition.map((group) => `{${group.join(', ')}}`).join(' and ')}`;
  setText(byId('engine'), engine);
  setText(
    byId('subtitle'),
    [
      plural(nodes.length, 'node'),
      epoch !== undefined && `epoch ${epoch}`,
      `watched for ${seconds(state.atMs, 0)}`,
      split,
    ]
      .filter(Boolean)
      .join(' · '),
  );
  showVerdict(verdict, verdict === 'stalled' || verdict === 'down' ? state.explanation.join('\n') : '');
  setText(byId('height'), rounded(Math.max(...[...nodes, ...state.blocks].map(({ height }) => height))));
  setText(byId('leader'), leader === undefined ? '–' : `node ${leader}`);
  setText(byId('throughput'), latest ? `${rounded(latest.txPerSecond)} tx/s` : '–');
  setText(byId('latency'), latest?.latencyMs === undefined ? '–' : `${rounded(latest.latencyMs)} ms`);
  byId<HTMLButtonElement>('heal').disabled = partition === null;
  if (engines.length === 0)
    engines.append(...state.engines.map((name) => new Option(name, name, false, name === engine)));

  for (const [index, node] of nodes.entries()) {
    const card = (cards[index] ??= new NodeCard(node.id, byId('nodes'), (action) => void act(action)));
    card.show(
      node,
      partition?.find((group) => group.includes(node.id)),
    );
  }
  showList('blocks', state.blocks, ({ height, digest, transactions, atMs }) =>
    element(
      'tr',
      '',
      element('td', '', rounded(height)),
      element('td', 'left', element('code', '', digest.slice(0, 10))),
      element('td', '', rounded(transactions)),
      element('td', '', seconds(atMs)),
    ),
  );
  showList('events', state.events, ({ atMs, kind, text }) => {
    const item = element('li', '', element('time', '', seconds(atMs)), element('span', '', text));
    item.dataset.kind = kind;
    return item;
  });
  drawChart('throughput-chart', state, 'txPerSecond', 'Committed (tx/s, over 3 s)');
  drawChart('latency-chart', state, 'latencyMs', 'p50 (ms, over 3 s)');
}

function showVerdict(verdict: string, explanation: string): void {
  byId('verdict').className = `badge ${verdict}`;
  setText(byId('verdict'), verdict);
  setText(byId('explanation'), explanation);
  byId('explanation').hidden = explanation === '';
}

/** Newest first. A list that has not changed is left alone. */
function showList<Item>(id: string, items: readonly Item[], render: (item: Item) => HTMLElement): void {
  const content = JSON.stringify(items);
  if (drawnLists.get(id) !== content) byId(id).replaceChildren(...items.map(render).reverse());
  drawnLists.set(id, content);
}

function drawChart(
  id: string,
  state: DashboardState,
  field: 'txPerSecond' | 'latencyMs',
  label: string,
): void {
  const holder = byId(id);
  const nowS = state.atMs / 1000;
  const fromS = Math.max(0, nowS - CHART_SPAN_S);
  const isShown = ({ atMs }: { atMs: number }): boolean => atMs / 1000 >= fromS;
  const samples = state.samples.filter(isShown);
  const x = ({ atMs }: { atMs: number }): number => atMs / 1000;
  // The samples may span a switch, so they take no engine's colour.
  const colour = 'var(--accent)';
  const chart = plot({
    width: holder.clientWidth,
    height: 190,
    x: {
      label: 'Time (s); dashes mark actions',
      domain: [fromS, Math.max(nowS, 10)],
      ticks: holder.clientWidth / 80,
    },
    y: {
      label,
      domain: [0, Math.max(1, ...samples.map((sample) => sample[field] ?? 0))],
      nice: true,
      grid: true,
      ticks: 4,
    },
    marks: [
      Plot.areaY(samples, { x, y: field, fill: colour, fillOpacity: 0.14 }),
      Plot.line(samples, { x, y: field, stroke: colour, strokeWidth: 2 }),
      Plot.ruleX(
        state.events.filter((event) => event.kind === 'action' && isShown(event)),
        { x, strokeDasharray: '4 3', strokeOpacity: 0.6 },
      ),
    ],
  });
  holder.replaceChildren(chart);
}

function seconds(ms: number, digits = 1): string {
  return `${(ms / 1000).toFixed(digits)} s`;
}
