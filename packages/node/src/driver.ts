import type { ChainStore, Driver, LogFile, Packet, PeerId } from '@consensus-engines/replica';
import type { Metrics } from './metrics.js';
import type { Network } from './peers/network.js';
import type { Store } from './storage/store.js';
import type { VoteLog } from './storage/vote-log.js';

/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The machine's clocks, sockets and disk, as a replica sees them. */
export class RealDriver implements Driver {
  readonly log: LogFile;
  readonly store: ChainStore;
  skewMs = 0;

  constructor(
    private readonly network: Network,
    votes: VoteLog,
    store: Store,
    metrics: Metrics,
  ) {
    this.log = {
      name: votes.name,
      read: () => votes.read(),
      append: (parts) => metrics.timeSync('votes', votes.append(parts)),
      replace: (parts) => metrics.timeSync('votes', votes.replace(parts)),
    };
    this.store = {
      bounds: () => store.bounds(),
      append: (block) => metrics.timeSync('blocks', store.append(block)),
      block: (height) => store.block(height),
      prune: (below) => store.prune(below),
      get: (key) => store.get(key),
      write: (entries) => store.write(entries),
    };
  }

  nowMs(): number {
    return performance.now();
  }

  wallMs(): number {
    return Math.max(0, Math.round(Date.now() + this.skewMs));
  }

  setTimer(afterMs: number, fire: () => void): () => void {
    if (afterMs <= 0) {
      const immediate = setImmediate(fire);
      return () => clearImmediate(immediate);
    }
    // Node counts whole milliseconds and can fire early, which an engine that checks the time would not expect.
    const dueMs = performance.now() + afterMs;
    const arm = (waitMs: number): NodeJS.Timeout =>
      setTimeout(
        () => {
          const leftMs = dueMs - performance.now();
          if (leftMs > 0) timer = arm(leftMs);
          else fire();
        },
        Math.min(Math.ceil(waitMs), MAX_TIMER_MS),
      );
    let timer = arm(afterMs);
    return () => clearTimeout(timer);
  }

  send(to: PeerId, packet: Packet): void {
    this.network.send(to, packet);
  }
}
