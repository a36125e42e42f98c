/**
 * Simplex, after Chan and Pass, "Simplex Consensus" (TCC 2023).
 *
 * Messages. A quorum of each kind of vote makes a certificate, which travels as a message too.
 *   proposal(block)     carries the leader's vote
 *   vote(r, block)      "this block is acceptable"               -> notarization
 *   empty-vote(r)       "I give up on round r"                   -> empty-notarization
 *   finalize(r, block)  "notarized, and I never gave up on r"    -> finalization
 *   request(from, to)   asks for the certificates of some rounds
 *
 * Rules, by the labels that traces show. They are in engine.ts, over the state in rounds.ts and chain.ts.
 *   enter     Any certificate for round r opens round r + 1, and starts its timer.
 *   propose   The leader extends its highest notarized block, once every round since is known to be empty.
 *   vote      Vote for the leader's first proposal if it is valid and does the same.
 *   give-up   Send an empty vote when the timer fires, or when the proposal is invalid.
 *   notarize  On a notarization, send a finalize vote unless you gave up on that round.
 *   skip      On an empty notarization, later blocks may pass over that round.
 *   finalize  On a finalization, deliver the block and its ancestors.
 * recovery.ts adds `resend`, `request` and `answer`, since our links lose messages and the paper's do not.
 *
 * Safety. No honest validator signs both empty-vote(r) and finalize(r), so a finalized round has no empty
 * notarization. It has one notarized block at most, and every later notarized block must extend that one.
 *
 * Persisted, until their round is final: our own votes, every certificate, and the blocks that we voted
 * for or that a quorum did.
 *
 * Deviations. The paper's dummy block is an empty round, which takes no height. A proposal names its
 * parent instead of carrying the notarized chain. Leaders follow a fixed schedule. The timer grows while
 * rounds fail, since no bound on the delay is known.
 */
import type { EngineDefinition } from '@consensus-engines/core';
import { SimplexEngine } from './engine.js';
import { describe, KINDS, type LogRecord, type Message, messageSchema, recordSchema } from './messages.js';
import { optionsSchema, type SimplexOptions } from './options.js';
import { slotOf, verifyEvidence, verifyFinality } from './proofs.js';

export const simplex: EngineDefinition<SimplexOptions, Message, LogRecord> = {
  name: 'simplex',
  summary: 'A block every two message delays, final in three, with the simplest leader change',
  rounds: 'continuous',
  kinds: KINDS,
  options: optionsSchema,
  message: messageSchema,
  record: recordSchema,
  describe,
  slotOf,
  create: (context, options) => new SimplexEngine(context, options),
  verifyFinality,
  verifyEvidence,
};
