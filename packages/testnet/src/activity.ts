import { type EngineDefinition, toHex } from '@consensus-engines/core';
import type { RunningNode } from '@consensus-engines/node';
import type { ReplicaListener } from '@consensus-engines/replica';
import type { Activity, Report, Sent } from './ipc.js';
import { nowMs } from './time.js';

/** Events carry their own times, so gathering them for this long costs no accuracy. */
const REPORT_DELAY_MS = 50;

type Events = Pick<Activity, 'commits' | 'proposed' | 'finalized' | 'evidence'>;

const noEvents = (): Events => ({ commits: [], proposed: [], finalized: [], evidence: [] });

/** Inside a node's process: gathers what the replica does, and reports it in batches. */
export class ActivityReporter {
  node: RunningNode | null = null;
  sampleBelow = 0;
  #definition: EngineDefinition | null = null;
  #events = noEvents();
  #timer: NodeJS.Timeout | null = null;
  #reported = { gossip: { messages: 0, bytes: 0 }, other: { messages: 0, bytes: 0 }, cpuMs: 0 };

  constructor(private readonly send: (report: Report) => void) {}

  readonly listener: ReplicaListener = {
    epochStarted: ({ definition }) => void (this.#definition = definition),
    engineStepped: ({ effects }) => {
      for (const effect of effects) {
        const digest = 'message' in effect ? this.#definition?.describe(effect.message).proposes : undefined;
        if (digest !== undefined) this.#pending().proposed.push({ digest, atMs: nowMs() });
      }
    },
    finalized: ({ digest }) => void this.#pending().finalized.push({ digest, atMs: nowMs() }),
    committed: ({ block: { header }, appHash, transactions, evidence }) => {
      const samples =
        this.sampleBelow === 0 ? [] : transactions.ids.filter((id) => id.charCodeAt(0) < this.sampleBelow);
      const { height, epoch, digest } = header;
      const events = this.#pending();
      events.commits.push({
        height,
        epoch,
        digest,
        appHash: toHex(appHash),
        transactions: transactions.count,
        atMs: nowMs(),
        samples,
      });
      events.evidence.push(...evidence);
    },
    evidenceFound: ({ identity, evidence }) =>
      void this.#pending().evidence.push({ identity, kind: evidence.kind }),
    warning: (message) => this.send({ type: 'warning', message }),
  };

  flush(): void {
    if (this.#timer !== null) clearTimeout(this.#timer);
    this.#timer = null;
    const totals = this.node?.sent() ?? [];
    const sum = (isGossip: boolean): Sent => {
      const kinds = totals.filter(({ traffic }) => (traffic === 'gossip') === isGossip);
      return {
        messages: kinds.reduce((all, kind) => all + kind.messages, 0),
        bytes: kinds.reduce((all, kind) => all + kind.bytes, 0),
      };
    };
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    const [before, now] = [
      this.#reported,
      { gossip: sum(true), other: sum(false), cpuMs: (userCPUTime + systemCPUTime) / 1000 },
    ];
    const since = (key: 'gossip' | 'other'): Sent => ({
      messages: now[key].messages - before[key].messages,
      bytes: now[key].bytes - before[key].bytes,
    });
    const sent = { gossip: since('gossip'), other: since('other') };
    this.send({
      type: 'activity',
      activity: { ...this.#events, sent, cpuMs: now.cpuMs - before.cpuMs, peakMemoryBytes: maxRSS * 1024 },
    });
    this.#events = noEvents();
    this.#reported = now;
  }

  #pending(): Events {
    this.#timer ??= setTimeout(() => this.flush(), REPORT_DELAY_MS);
    return this.#events;
  }
}
