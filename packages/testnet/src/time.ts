import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_INTERVAL_MS = 20;
/** Node's timers overflow beyond about 24 days. */
const LONGEST_SLEEP_MS = 3_600_000;

/** The machine's monotonic clock, which all of its processes share. */
export function nowMs(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}

/** Resolves early if the signal aborts. */
export async function sleepUntil(atMs: number, signal: AbortSignal): Promise<void> {
  // Many clients may sleep on one signal, which Node would report as a leak.
  setMaxListeners(Infinity, signal);
  while (!signal.aborted && nowMs() < atMs) {
    await sleep(Math.min(atMs - nowMs(), LONGEST_SLEEP_MS), undefined, { signal }).catch(() => {});
  }
}

/** Whether the condition came true in time. */
export async function pollUntil(
  condition: () => Promise<boolean> | boolean,
  timeoutMs: number,
): Promise<boolean> {
  const deadlineMs = nowMs() + timeoutMs;
  while (!(await condition())) {
    if (nowMs() >= deadlineMs) return false;
    await sleep(POLL_INTERVAL_MS);
  }
  return true;
}
