import type { CommittedBlock, EngineStep } from '@consensus-engines/replica';
import { START_WALL_MS } from './chain-setup.js';
import type { Cluster } from './cluster.js';
import type { FaultSchedule } from './faults.js';
import { rounded } from './histogram.js';
import type { SimNode } from './node.js';
import type { Watcher } from './watcher.js';

/**
 * Times the pause that a leader's crash causes. A leader that has already proposed is missed only at its next
 * turn, so this is the longest pause in commits from the crash until a block built after it was missed.
 */
export class Recovery implements Watcher {
  /** Undefined until commits have resumed. */
  pauseMs: number | undefined;
  #longestMs = 0;
  #lastCommitMs = 0;
  #missedAtMs = Infinity;
  #isOver = false;

  constructor(
    private readonly cluster: Cluster,
    private readonly faults: FaultSchedule,
  ) {}

  stepped(node: SimNode, { effects }: EngineStep): void {
    if (this.faults.leaderCrashMs === null || this.#missedAtMs < Infinity || !node.honest) return;
    if (!effects.some((effect) => effect.type === 'leaderFailed')) return;
    this.#missedAtMs = Math.floor(node.nowMs);
    this.pauseMs = undefined;
  }

  extended({ block }: CommittedBlock): void {
    const crashMs = this.faults.leaderCrashMs;
    if (crashMs === null || this.#isOver) return;
    const { nowMs } = this.cluster.clock;
    this.#longestMs = Math.max(this.#longestMs, nowMs - Math.max(crashMs, this.#lastCommitMs));
    this.#lastCommitMs = nowMs;
    const builtMs = block.header.timeMs - START_WALL_MS;
    this.#isOver = builtMs >= this.#missedAtMs;
    if (builtMs > crashMs) this.pauseMs = rounded(this.#longestMs);
  }
}
