/** Watches a testnet, and keeps what the dashboard shows of it. */
import type { ConsensusState } from '@consensus-engines/node/internal';
import type {
  DashboardBlock,
  DashboardEvent,
  DashboardNode,
  DashboardSample,
  DashboardState,
} from '@consensus-engines/formats/internal';
import { describeAwaited, diagnose, nameNodes } from '../diagnosis.js';
import type { Activity } from '../ipc.js';
import { idOf } from '../network.js';
import { answering, type NodeReport } from '../survey.js';
import type { Testnet } from '../testnet.js';
import { nowMs, sleepUntil } from '../time.js';

const SURVEY_INTERVAL_MS = 500;
const MAX_BLOCKS = 10;
const MAX_SAMPLES = 130;
const MAX_EVENTS = 100;
const MAX_EVENT_LENGTH = 300;

export class Monitor {
  readonly #startMs = nowMs();
  readonly #blocks: DashboardBlock[] = [];
  readonly #samples: DashboardSample[] = [];
  readonly #events: DashboardEvent[] = [];
  /** By node: the last leader that it gave up on, and at which height. */
  readonly #leaderChanges = new Map<number, string>();
  #reports: NodeReport[] = [];
  /** The latest word of the tallest node. */
  #top: ConsensusState | undefined;

  constructor(private readonly testnet: Testnet) {
    testnet.on('activity', (id, activity) => testnet.isHonest(id) && this.#recordBlocks(activity));
    testnet.on('death', (_, message) => this.note('problem', message));
  }

  get elapsedMs(): number {
    return Math.round(nowMs() - this.#startMs);
  }

  /** Resolves after the first survey, and goes on until the signal aborts. */
  async start(signal: AbortSignal): Promise<void> {
    await this.#survey();
    void (async () => {
      await sleepUntil(nowMs() + SURVEY_INTERVAL_MS, signal);
      while (!signal.aborted) {
        await this.#survey();
        await sleepUntil(nowMs() + SURVEY_INTERVAL_MS, signal);
      }
    })();
  }

  note(kind: DashboardEvent['kind'], text: string): void {
    const short = text.length > MAX_EVENT_LENGTH ? `${text.slice(0, MAX_EVENT_LENGTH)}…` : text;
    append(this.#events, { atMs: this.elapsedMs, kind, text: short }, MAX_EVENTS);
  }

  state(): DashboardState {
    const { network, linkFaults } = this.testnet;
    const { verdict, lines } = diagnose(network, this.#reports);
    const leader = leaderIn(this.testnet, this.#reports);
    return {
      atMs: this.elapsedMs,
      engine: this.#top?.engine ?? network.file.engine,
      engines: [...new Set([...network.genesis.permittedEngines, network.genesis.engine])],
      epoch: this.#top?.epoch,
      leader,
      verdict,
      explanation: lines,
      partition: linkFaults.partition ?? null,
      nodes: this.#reports.map((report) => this.#describe(report, leader)),
      blocks: this.#blocks,
      samples: this.#samples,
      events: this.#events,
    };
  }

  async #survey(): Promise<void> {
    this.#reports = await this.testnet.survey();
    const honest = answering(this.#reports).filter(({ node }) => this.testnet.isHonest(node.id));
    for (const { node, state } of honest) this.#noteLeaderChange(node.id, state);

    const top = honest[0]?.state;
    if (top !== undefined && top.epoch > (this.#top?.epoch ?? top.epoch))
      this.note('epoch', `Epoch ${top.epoch} has begun, under ${top.engine}.`);
    if (top !== undefined && top.epoch >= (this.#top?.epoch ?? 0)) this.#top = top;

    // A node that catches up commits old blocks in a rush, so the chain's figure is the median node's.
    const live = honest.map(({ node }) => this.testnet.meter.live(node.id));
    const txPerSecond = median(live.map((figures) => figures.txPerSecond)) ?? 0;
    const latencyMs = median(live.flatMap((figures) => figures.latencyMs ?? []));
    append(this.#samples, { atMs: this.elapsedMs, txPerSecond, latencyMs }, MAX_SAMPLES);
  }

  /** Every node reports the same change, and only the first makes an event. */
  #noteLeaderChange(id: number, { last_leader_change: change }: ConsensusState): void {
    if (change === null) return;
    const key = `${change.leader} ${change.height}`;
    if (![...this.#leaderChanges.values()].includes(key)) {
      const leader = nameNodes(this.testnet.network, [change.leader]);
      this.note(
        'round-change',
        `Round change at height ${change.height}: ${leader} lost its turn (${change.reason}).`,
      );
    }
    this.#leaderChanges.set(id, key);
  }

  #recordBlocks({ commits }: Activity): void {
    for (const { height, digest, transactions, atMs } of commits.slice(-MAX_BLOCKS)) {
      if (height <= (this.#blocks.at(-1)?.height ?? 0)) continue;
      append(
        this.#blocks,
        { height, digest, transactions, atMs: Math.round(atMs - this.#startMs) },
        MAX_BLOCKS,
      );
    }
  }

  #describe({ node: { id }, state }: NodeReport, leader: number | undefined): DashboardNode {
    const { testnet } = this;
    const known = { id, isByzantine: !testnet.isHonest(id), height: testnet.meter.heightOf(id) };
    const condition = testnet.stateOf(id);
    if (condition === 'down' || condition === 'paused') return { ...known, role: condition };
    if (state === undefined) return { ...known, role: 'no answer' };
    return {
      ...known,
      role: state.catching_up
        ? 'syncing'
        : id === leader
          ? 'leader'
          : state.voting
            ? 'validator'
            : 'observer',
      height: state.committed_height,
      round: state.round ?? undefined,
      step: state.step ?? undefined,
      pooled: state.mempool.count,
      waitingFor: describeAwaited(testnet.network, state) || undefined,
    };
  }
}

/** The leader, as the tallest honest validator sees it. */
export function leaderIn(testnet: Testnet, reports: readonly NodeReport[]): number | undefined {
  const witness = answering(reports).find(({ node, state }) => state.leader && testnet.isHonest(node.id));
  return idOf(testnet.network, witness?.state.leader ?? '');
}

function append<Item>(items: Item[], item: Item, limit: number): void {
  if (items.push(item) > limit) items.shift();
}

function median(values: readonly number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
}
