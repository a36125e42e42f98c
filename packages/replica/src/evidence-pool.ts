import { encode, decode, type Evidence, evidenceSchema, Payload } from '@consensus-engines/core';
import type { ChainState } from './chain-state.js';
import { evidenceTransaction } from './host-transaction.js';
import type { Intake } from './intake.js';
import type { HeldEvidence } from './options.js';
import type { Runtime } from './runtime.js';

/** Older proofs remain in the blocks that committed them. */
const MAX_HELD_EVIDENCE = 1024;

/** The proofs of misbehaviour that this node has found or seen committed: one per offender and epoch. */
export class EvidencePool {
  readonly #held = new Map<string, HeldEvidence>();

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly intake: Intake,
  ) {}

  list(): HeldEvidence[] {
    return [...this.#held.values()];
  }

  /** Takes what the engine found, and sends it on its way into a block. */
  report(found: Evidence): void {
    const { number: epoch, voters } = this.state.epoch;
    if (this.#held.has(`${epoch}/${voters[found.offender]?.identity}`)) return;
    // A copy, as a vote's signature can be a view that pins a whole packet.
    const evidence = decode(Buffer.from(encode(found)), evidenceSchema, Infinity);
    const held = this.state.judge({ epoch, evidence });
    if (typeof held === 'string') return;
    this.hold(held);
    this.intake.submitOwn(Payload.of([evidenceTransaction(epoch, evidence)]));
  }

  hold(held: HeldEvidence): void {
    const key = `${held.epoch}/${held.identity}`;
    if (this.#held.has(key)) return;
    this.#held.set(key, held);
    const [oldest] = this.#held.keys();
    if (this.#held.size > MAX_HELD_EVIDENCE && oldest !== undefined) this.#held.delete(oldest);
    this.runtime.listener.evidenceFound?.(held);
  }
}
