import { type EpochChange, Payload } from '@consensus-engines/core';
import { sha256Hex } from '@consensus-engines/crypto';
import { adminTransaction, type CommittedBlock } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import type { Watcher } from './watcher.js';

/** Holds the admin key. It asks for one change at a time, and keeps asking until the chain has answered. */
export class Operator implements Watcher {
  readonly #waiting: EpochChange[] = [];
  #request: { readonly payload: Payload; readonly hash: string } | null = null;
  /** Only a node that has executed the last answer knows the next nonce. */
  #answeredHeight = 0;
  #turn = 0;

  constructor(private readonly cluster: Cluster) {}

  get isIdle(): boolean {
    return this.#waiting.length === 0;
  }

  ask(change: EpochChange): void {
    this.#waiting.push(change);
    this.retry();
  }

  /** Offers the current request to one more node. */
  retry(): void {
    const [change] = this.#waiting;
    if (change === undefined) return;
    const { nodes, genesis, adminKey } = this.cluster;
    const able = nodes.filter(
      (node) =>
        node.honest &&
        node.ready &&
        !node.paused &&
        (this.#request !== null || node.height >= this.#answeredHeight),
    );
    const replica = able[this.#turn++ % able.length]?.replica;
    if (!replica) return;
    if (this.#request === null) {
      const transaction = adminTransaction(genesis.chainId, replica.status().adminNonce, change, adminKey);
      this.#request = { payload: Payload.of([transaction]), hash: sha256Hex(transaction) };
    }
    replica.submit(this.#request.payload);
  }

  extended({ block, hostResults }: CommittedBlock): void {
    const result = hostResults.find(({ hash }) => hash === this.#request?.hash);
    if (result === undefined) return;
    if (result.code !== 0) this.cluster.count('change-refused');
    this.#waiting.shift();
    this.#answeredHeight = block.height;
    this.#request = null;
    this.cluster.changed();
    this.cluster.clock.after(0, () => this.retry());
  }
}
