/**
 * The yardstick: only the work that no durable, replicated log in Node can avoid. A leader sends each block
 * over TLS; every node hashes each transaction, checks it against the recent ones, syncs the block to disk
 * and signs; the leader verifies the signatures. There are no clients, no gossip, no execution and no faults.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ConsensusError } from '@consensus-engines/core';

export interface BaselinePlan {
  readonly nodes: number;
  readonly sizeBytes: number;
  readonly durationMs: number;
}

export interface BaselineFigures {
  readonly txPerSecond: number;
  /** The median time until a quorum has signed a block of one transaction. */
  readonly idleLatencyMs: number;
}

export interface Follower {
  readonly port: number;
  readonly publicKey: string;
}

/** What one of the baseline's processes is told. The leader alone is given followers. */
export interface Role extends BaselinePlan {
  readonly logPath: string;
  readonly secret: string;
  readonly followers?: readonly Follower[];
}

export async function measureBaseline(plan: BaselinePlan, signal?: AbortSignal): Promise<BaselineFigures> {
  const folder = mkdtempSync(join(tmpdir(), 'consensus-baseline-'));
  const secret = randomBytes(32).toString('hex');
  const children: ChildProcess[] = [];
  const start = <Answer>(followers?: Follower[]): Promise<Answer> =>
    new Promise((resolve, reject) => {
      const role: Role = { ...plan, secret, followers, logPath: join(folder, `${children.length}.log`) };
      const child = fork(new URL('baseline-node.js', import.meta.url), { execArgv: [], signal });
      children.push(child);
      child.once('message', (answer) => resolve(answer as Answer)).on('error', reject);
      child.once('exit', () => reject(new ConsensusError('NODE_DIED', 'A process of the baseline failed.')));
      child.send(role);
    });
  try {
    const followers = await Promise.all(Array.from({ length: plan.nodes - 1 }, () => start<Follower>()));
    return await start<BaselineFigures>(followers);
  } finally {
    for (const child of children.reverse()) child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
