import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** npm passes on a Ctrl-C that the terminal has delivered too, so one key press can arrive twice. */
const ECHO_MS = 500;

/** Aborts at the first Ctrl-C or request to end. A later one exits at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstMs = Infinity;
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      if (performance.now() - firstMs > ECHO_MS) process.exit(128 + constants.signals[signal]);
      firstMs = Math.min(firstMs, performance.now());
      controller.abort();
    });
  }
  return controller.signal;
}
