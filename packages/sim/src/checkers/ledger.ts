import type { Payload, TxId } from '@consensus-engines/core';
import type { CommittedBlock, Submission } from '@consensus-engines/replica';
import type { Cluster } from '../cluster.js';
import { Histogram } from '../histogram.js';
import type { SimNode } from '../node.js';
import type { Watcher } from '../watcher.js';

interface Accepted {
  readonly node: SimNode;
  readonly dueMs: number;
}

/** Follows each transaction from its acceptance to its one commit. */
export class Ledger implements Watcher {
  /** Accepted by an honest node that has been up since, and not committed yet. */
  readonly owed = new Map<TxId, Accepted>();
  /** From when a client meant to send until its own node commits. */
  readonly latency = new Histogram();
  /** By instance: committed by some node, but not yet by the client's own. In order of height. */
  readonly #unheard: { readonly height: number; readonly dueMs: number[] }[][];
  /** Where each transaction stands in the order of delivery. Two generations cover the duplicate window. */
  #recent = new Map<TxId, number>();
  #older = new Map<TxId, number>();
  #delivered = 0;

  constructor(private readonly cluster: Cluster) {
    this.#unheard = cluster.nodes.map(() => []);
  }

  submitted(node: SimNode, payload: Payload, submission: Submission, dueMs: readonly number[]): void {
    if (submission.status === 'full') this.cluster.count('pool-full');
    if (submission.status !== 'taken' || !node.honest) return;
    const rejected = new Set(submission.rejected.map(({ index }) => index));
    payload.ids.forEach((id, index) => {
      if (rejected.has(index) || this.#recent.has(id)) return;
      this.owed.set(id, { node, dueMs: dueMs[index] ?? this.cluster.clock.nowMs });
    });
  }

  /** A node that reports a loss has kept its promise, which is that nothing is dropped silently. */
  dropped(node: SimNode, ids: readonly TxId[]): void {
    for (const id of ids) if (this.owed.get(id)?.node === node) this.owed.delete(id);
  }

  stopped(node: SimNode): void {
    for (const [id, accepted] of this.owed) if (accepted.node === node) this.owed.delete(id);
    this.#unheard[node.index] = [];
  }

  extended({ block: { height }, transactions }: CommittedBlock): void {
    for (const id of transactions.ids) {
      this.#checkOnce(id, height);
      const accepted = this.owed.get(id);
      if (accepted === undefined) continue;
      this.owed.delete(id);
      const unheard = this.#unheard[accepted.node.index] ?? [];
      const last = unheard.at(-1);
      if (last?.height === height) last.dueMs.push(accepted.dueMs);
      else unheard.push({ height, dueMs: [accepted.dueMs] });
    }
  }

  committed(node: SimNode, { block }: CommittedBlock): void {
    const unheard = this.#unheard[node.index] ?? [];
    while ((unheard[0]?.height ?? Infinity) <= block.height) {
      for (const dueMs of unheard.shift()?.dueMs ?? []) this.latency.add(node.nowMs - dueMs);
    }
  }

  #checkOnce(id: TxId, height: number): void {
    const { duplicateWindow } = this.cluster.genesis.parameters;
    const earlier = this.#recent.get(id) ?? this.#older.get(id);
    if (earlier !== undefined && this.#delivered - earlier <= duplicateWindow) {
      const hash = Buffer.from(id, 'latin1').toString('hex', 0, 4);
      this.cluster.violate('duplicate-transaction', `Block ${height} delivered transaction ${hash} again.`, {
        height,
      });
    }
    if (this.#recent.size >= duplicateWindow) [this.#older, this.#recent] = [this.#recent, new Map()];
    this.#recent.set(id, this.#delivered++);
  }
}
