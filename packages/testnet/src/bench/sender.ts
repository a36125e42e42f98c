import { TX_PREFIX_BYTES } from '@consensus-engines/core/internal';
import type { NetworkNode } from '../network.js';
import type { Workload } from './workload.js';

const ANSWER_TIMEOUT_MS = 30_000;

/** What became of transactions that were due. */
export interface Fates {
  accepted: number;
  /** Met a full pool, and were told so. */
  refused: number;
  /** Turned down one by one: by the application, as repeats, or as too large. */
  rejected: number;
  /** No answer came, so they may or may not commit. */
  unanswered: number;
  /** Could not leave in time. */
  unsent: number;
}

/** Sends a workload to nodes, and accounts for each transaction. */
export class Sender {
  readonly fates: Fates = { accepted: 0, refused: 0, rejected: 0, unanswered: 0, unsent: 0 };
  /** Sent, and not yet answered. */
  pending = 0;
  lastProblem: string | undefined;

  constructor(readonly workload: Workload) {}

  /** Through POST /txs. */
  async send({ client }: NetworkNode, count: number): Promise<void> {
    this.pending += count;
    try {
      const answer = await this.workload.withBody(count, (body) =>
        client.submitBody(body, ANSWER_TIMEOUT_MS),
      );
      if (answer === null) this.fates.refused += count;
      else this.fates.accepted += answer.accepted;
      if (answer?.rejected[0]) this.#note('rejected', answer.rejected.length, answer.rejected[0].reason);
    } catch (error) {
      this.#noteError(error, count);
    }
    this.pending -= count;
  }

  /** One transaction through `broadcast_tx_commit`. `late`: the node took it, but gave up waiting for it. */
  async commit({ client }: NetworkNode): Promise<'committed' | 'late' | 'failed'> {
    this.pending += 1;
    try {
      const { height, log } = await this.workload.withBody(1, (body) =>
        client.commit(body.subarray(TX_PREFIX_BYTES)),
      );
      if (height === 0) return this.#note('rejected', 1, log);
      this.fates.accepted += 1;
      return 'committed';
    } catch (error) {
      if (!String(error).includes('timed out waiting for tx')) return this.#noteError(error, 1);
      this.fates.accepted += 1;
      return 'late';
    } finally {
      this.pending -= 1;
    }
  }

  #noteError(error: unknown, count: number): 'failed' {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'UNREACHABLE') return this.#note('unanswered', count, message);
    if (!String(message).includes('mempool is full')) return this.#note('rejected', count, message);
    this.fates.refused += count;
    return 'failed';
  }

  #note(fate: keyof Fates, count: number, problem: string): 'failed' {
    this.fates[fate] += count;
    this.lastProblem = problem;
    return 'failed';
  }
}
