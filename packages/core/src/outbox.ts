import type { Block, Header } from './block.js';
import type { Digest } from './bytes.js';
import type { BuildRequest, Effect } from './effects.js';
import type { Evidence } from './evidence.js';
import type { TxId } from './payload.js';
import type { FinalityProof } from './vote.js';

/**
 * Collects the effects of one step. The host carries them out in order, and each method here states its duty.
 * `rule` labels the rule that caused an effect, and shows in traces and diagrams.
 */
export class Outbox<Message, Record> {
  #effects: Effect<Message, Record>[] = [];

  /** Hands over what was collected. An engine returns this from `step`. */
  drain(): Effect<Message, Record>[] {
    const effects = this.#effects;
    this.#effects = [];
    return effects;
  }

  /**
   * Sends to every other validator, once all that was signed, persisted, kept and finalized before is on disk.
   * Nothing comes back to the sender, so count your own votes. Messages can be lost, repeated or reordered.
   */
  broadcast(message: Message, rule: string): void {
    this.#effects.push({ type: 'send', to: 'all', message, rule });
  }

  /** Like `broadcast`, to some validators. The sender itself is skipped. */
  send(to: number | readonly number[], message: Message, rule: string): void {
    this.#effects.push({ type: 'send', to: typeof to === 'number' ? [to] : to, message, rule });
  }

  /**
   * Logs a record for the next `start`. With a number as retention, it lasts until `prune` passes that index.
   * With a name, it replaces the last record of that name and lasts for the epoch.
   * Records are synced when a send needs them. Name blocks by digest, and `keep` them.
   */
  persist(record: Record, retention: number | string): void {
    this.#effects.push({ type: 'persist', record, retention, rule: '' });
  }

  /** Logs a block once, however often it is kept, and serves it to peers until its highest retention is pruned. */
  keep(block: Block, retention: number): void {
    this.#effects.push({ type: 'keep', block, retention, rule: '' });
  }

  /** Gives up the records, kept blocks, fetches and signing slots below an index. Nothing there can be signed again. */
  prune(below: number): void {
    this.#effects.push({ type: 'prune', below, rule: '' });
  }

  /** Starts a timer, in place of any of the same name. */
  setTimer(name: string, afterMs: number, rule = ''): void {
    this.#effects.push({ type: 'setTimer', name, afterMs, afterIdle: false, rule });
  }

  /**
   * Starts the timer that waits on a leader who may be idling. It counts from when the pool has
   * transactions, or from the end of the idle interval if that comes first.
   */
  setTimerAfterIdle(name: string, afterMs: number, rule = ''): void {
    this.#effects.push({ type: 'setTimer', name, afterMs, afterIdle: true, rule });
  }

  cancelTimer(name: string): void {
    this.#effects.push({ type: 'cancelTimer', name, rule: '' });
  }

  /** Asks for a block, in place of any build under way. `built` may come late, or never. */
  build(request: BuildRequest, rule = ''): void {
    this.#effects.push({ type: 'build', request, rule });
  }

  cancelBuild(): void {
    this.#effects.push({ type: 'cancelBuild', rule: '' });
  }

  /**
   * Asks for a verdict on a block: its epoch, height, time and size, and the application's opinion.
   * It waits until the parent is final or found valid, and never comes for a block that cannot extend
   * the final chain. Asking again repeats a lasting verdict and retries a temporal one.
   */
  verify(block: Block, rule = ''): void {
    this.#effects.push({ type: 'verify', block, certified: false, rule });
  }

  /** Like `verify`, for a block that a quorum has accepted. This node's passing doubts no longer count. */
  verifyCertified(block: Block, rule = ''): void {
    this.#effects.push({ type: 'verify', block, certified: true, rule });
  }

  /** Asks `from` in turn and then everyone, until `fetched` or until `retention` is pruned. Repeats are ignored. */
  fetchBlock(digest: Digest, from: readonly number[], retention: number, rule = ''): void {
    this.#effects.push({ type: 'fetchBlock', digest, from, retention, rule });
  }

  /** Like `fetchBlock`, from the pool as far as possible. The packed `ids` must match the header's root and count. */
  fetchTransactions(
    header: Header,
    ids: Uint8Array,
    from: readonly number[],
    retention: number,
    rule = '',
  ): void {
    this.#effects.push({ type: 'fetchTransactions', header, ids, from, retention, rule });
  }

  /** Declares blocks final, in height order from the tip's child on. The proof is for the last of them. */
  finalize(blocks: readonly Block[], proof: FinalityProof, rule: string): void {
    this.#effects.push({ type: 'finalize', blocks, proof, rule });
  }

  /** Hints that a validator has finalized `height`. The host syncs unless it soon gets there anyway. Cheap to repeat. */
  sync(from: number, height: number, rule = ''): void {
    this.#effects.push({ type: 'sync', from, height, rule });
  }

  /** Sends pooled transactions as overdue: receivers have room reserved for them, and builds take them early. */
  forwardTransactions(ids: readonly TxId[], to: readonly number[] | 'all', rule: string): void {
    this.#effects.push({ type: 'forwardTransactions', ids, to, rule });
  }

  /** Removes transactions from the pool. The host reports each one. */
  dropTransactions(ids: readonly TxId[], rule: string): void {
    this.#effects.push({ type: 'dropTransactions', ids, rule });
  }

  /** Reports proof of misbehaviour. The host checks it with `verifyEvidence`, spreads it and has it committed. */
  evidence(evidence: Evidence, rule = ''): void {
    this.#effects.push({ type: 'evidence', evidence, rule });
  }

  /** Reports a message that no honest validator would have sent or relayed. The host disconnects the sender. */
  reject(from: number, reason: string, rule = ''): void {
    this.#effects.push({ type: 'reject', from, reason, rule });
  }

  /** Counts a turn that ended without a block. The reason is one of a few words, such as `timeout` or `invalid`. */
  leaderFailed(leader: number, reason: string, rule: string): void {
    this.#effects.push({ type: 'leaderFailed', leader, reason, rule });
  }

  /** Marks a step for traces. Sweeps count notes by topic, such as `lock`, to show which rare paths ran. */
  note(topic: string, text: string, rule: string): void {
    this.#effects.push({ type: 'note', topic, text, rule });
  }

  /** Stops the node, for what cannot happen while faulty weight is at most F. */
  halt(reason: string, rule: string): void {
    this.#effects.push({ type: 'halt', reason, rule });
  }
}
