import { invariant, type Payload, type Query, type QueryResult } from '@consensus-engines/core';
import type { PeerId } from './driver.js';
import { Host } from './host.js';
import type { HeldEvidence, ReplicaOptions } from './options.js';
import type { Packet } from './packet.js';
import { Runtime } from './runtime.js';
import type { ReplicaStatus, Submission } from './status.js';
import type { Task } from './task.js';
import type { ThresholdSignature } from './threshold-signer.js';

/**
 * Hosts one engine and one application: durability, a transaction pool, execution, sync and epochs.
 * It has no clock, randomness or I/O of its own, so a node and the simulator run this same code.
 */
export class Replica {
  readonly #runtime: Runtime;
  /** Null until recovery is over. */
  #host: Host | null = null;

  constructor(options: ReplicaOptions) {
    this.#runtime = new Runtime(options);
  }

  /** Recovers from the driver's storage. The listener then hears `started` or `halted`. */
  start(): void {
    this.#runtime.spawn(this.#start());
  }

  /** Stops at once, as a crash would. Nothing needs flushing: whatever has left the node is on disk. */
  stop(): void {
    this.#runtime.stop();
  }

  /** The driver has authenticated the sender. */
  receive(from: PeerId, packet: Packet): void {
    this.#runtime.guard(() => this.#host?.receive(from, packet));
  }

  /** A link has come up. */
  connected(peer: PeerId): void {
    this.#runtime.guard(() => this.#host?.sync.onConnected(peer));
  }

  /** Offers clients' transactions. The pool keeps views of the payload, so leave its bytes unchanged. */
  submit(payload: Payload): Submission {
    let submission: Submission = { status: 'unavailable' };
    this.#runtime.guard(() => {
      submission = this.#host?.intake.submit(payload) ?? submission;
    });
    return submission;
  }

  /** Reads committed state. No answer comes once the replica has stopped. */
  query(query: Query, answer: (result: QueryResult, height: number) => void): void {
    const { executor } = this.#started().chain;
    function* run(): Task {
      const { result, height } = yield* executor.lock.run(executor.query(query));
      answer(result, height);
    }
    this.#runtime.spawn(run());
  }

  status(): ReplicaStatus {
    return this.#started().status();
  }

  /** Answers null on a chain without threshold signatures, or if that height has none yet. */
  thresholdSignature(height: number, answer: (signature: ThresholdSignature | null) => void): void {
    const { threshold } = this.#started();
    if (threshold === null) answer(null);
    else this.#runtime.spawn(threshold.signatureAt(height, answer));
  }

  evidence(): HeldEvidence[] {
    return this.#started().evidence.list();
  }

  #started(): Host {
    invariant(this.#host !== null, 'a replica is used only after it has started');
    return this.#host;
  }

  *#start(): Task {
    const host = new Host(this.#runtime);
    yield* host.recover();
    this.#host = host;
    host.begin();
    if (!this.#runtime.isStopped) this.#runtime.listener.started?.();
  }
}
