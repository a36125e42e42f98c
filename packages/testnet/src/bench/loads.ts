/** The two ways to load a chain. Each runs until its signal aborts. */
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NetworkNode } from '../network.js';
import { nowMs, sleepUntil } from '../time.js';
import type { Sender } from './sender.js';

/** The higher the rate, the more each request gathers, as requests cost the nodes more than bytes do. */
const REQUEST_GAP = { minMs: 2, maxMs: 10, msPerTxPerSecond: 1 / 500 };
const MAX_REQUESTS_PER_NODE = 8;
/** What has waited this long to leave is given up, so that an overload builds no queue here. */
const MAX_OVERDUE_MS = 1000;
const SAMPLES_PER_SECOND = 50;
/** Each sample holds a connection while it waits. */
const MAX_SAMPLES_PER_NODE = 400;
const SATURATING_CLIENTS = 16;
const FIRST_BURST = 64;

export interface LoadOptions {
  readonly sender: Sender;
  readonly nodes: readonly NetworkNode[];
  readonly signal: AbortSignal;
  /** Hears when a timed transaction was due, as its client learns of the commit or gives up. */
  readonly onSample: (dueMs: number) => void;
}

/**
 * Transactions fall due at a steady rate, whether or not the chain keeps up. Up to 50 a second are timed:
 * each leaves at the same moment as the request that it was drawn from, and for the same node.
 */
export async function openLoop(
  rate: number,
  { sender, nodes, signal, onSample }: LoadOptions,
): Promise<void> {
  const { minMs, maxMs, msPerTxPerSecond } = REQUEST_GAP;
  const gapMs = Math.min(maxMs, Math.max(minMs, rate * msPerTxPerSecond));
  const startMs = nowMs();
  const dueMsOf = (sequence: number): number => startMs + (1000 * sequence) / rate;
  const dueBy = (atMs: number): number => Math.floor((rate * (atMs - startMs)) / 1000) + 1;
  const queue = nodes.map((node) => ({ node, requests: 0, samples: 0 }));
  const stride = Math.ceil(rate / SAMPLES_PER_SECOND);
  // One at random from each stride, so that no rhythm of requests or blocks can line up with the samples.
  const sampleAfter = (last: number): number => stride * (Math.floor(last / stride) + 1) + randomInt(stride);
  let [sequence, sample] = [0, sampleAfter(-1)];

  const dispatch = (target: (typeof queue)[number], count: number): void => {
    const timed: number[] = [];
    for (; sample < sequence + count; sample = sampleAfter(sample))
      if (sample >= sequence && target.samples + timed.length < MAX_SAMPLES_PER_NODE) timed.push(sample);
    sequence += count;
    if (count > timed.length) {
      target.requests += 1;
      void sender.send(target.node, count - timed.length).then(() => (target.requests -= 1));
    }
    for (const dueMs of timed.map(dueMsOf)) {
      target.samples += 1;
      void sender.commit(target.node).then((outcome) => {
        target.samples -= 1;
        if (outcome !== 'failed') onSample(dueMs);
      });
    }
  };

  while (!signal.aborted) {
    const overdue = Math.max(0, dueBy(nowMs() - MAX_OVERDUE_MS) - sequence);
    sender.fates.unsent += overdue;
    sequence += overdue;
    for (const due = dueBy(nowMs()); sequence < due;) {
      const free = queue.findIndex(({ requests }) => requests < MAX_REQUESTS_PER_NODE);
      const [target] = free < 0 ? [] : queue.splice(free, 1);
      if (target === undefined) break;
      queue.push(target);
      dispatch(target, Math.min(due - sequence, sender.workload.maxPerBody));
    }
    const waitMs = dueMsOf(sequence) - nowMs();
    // Listening for the abort costs more than the timer, so only a long wait does it.
    await (waitMs > maxMs ? sleepUntil(dueMsOf(sequence), signal) : sleep(Math.max(gapMs, waitMs)));
  }
}

/**
 * Clients that each send a burst, wait for it to commit, and send the next. Bursts grow until they take
 * `targetMs`, and shrink if they take twice that, so the chain always has work but no pool overflows.
 */
export async function closedLoop(
  targetMs: number,
  { sender, nodes, signal, onSample }: LoadOptions,
): Promise<void> {
  const { maxPerBody } = sender.workload;
  const client = async (node: NetworkNode): Promise<void> => {
    for (let burst = Math.min(FIRST_BURST, maxPerBody); !signal.aborted;) {
      const startMs = nowMs();
      await sender.send(node, burst);
      if ((await sender.commit(node)) === 'failed') await sleepUntil(startMs + targetMs, signal);
      else onSample(startMs);
      const share = (nowMs() - startMs) / targetMs;
      const factor = share > 2 ? 0.5 : Math.min(4, Math.max(1, 1 / share));
      burst = Math.min(maxPerBody, Math.ceil(burst * factor));
    }
  };
  const length = Math.ceil(SATURATING_CLIENTS / nodes.length);
  await Promise.all(nodes.flatMap((node) => Array.from({ length }, () => client(node))));
}
