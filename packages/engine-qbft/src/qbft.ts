/**
 * QBFT, the form of Istanbul BFT in Consensys's formal specification (Consensys/qbft-formal-spec-and-verification).
 *
 * Messages (messages.ts). Proposal, Prepare and Commit decide a height. RoundChange leaves a round and reports
 * what its signer last prepared. Decided brings a laggard a commit certificate.
 *
 * There is no lock. A proposal after round 0 carries a quorum of RoundChanges, from which everyone can tell the
 * one block that it may hold (justification.ts).
 *
 * Rules (instance.ts), by their labels in traces and the specification's predicates:
 *
 *   start     UponBlockTimeout  the leader of round 0 builds a block and proposes it
 *   accept    UponProposal      take a round's first justified Proposal, entering that round if it is later
 *   prepare   UponProposal      the accepted block is valid: send Prepare
 *   commit    UponPrepare       a quorum prepared it in this round: remember that, and send Commit
 *   decide    UponCommit        a quorum committed a block in any round; by Decided, this is UponNewBlock
 *   timeout   UponRoundTimeout  enter the next round and send RoundChange
 *   skip      UponRoundChange   more than F of the weight has asked for later rounds: join them
 *   lead      UponRoundChange   a quorum asked for this node's round: propose the highest prepared block, or a new one
 *   timer                       round r lasts base × 2^r, from when a quorum is known to have reached it
 *   resend                      repeat the latest RoundChange and this round's messages
 *   catch-up                    answer a RoundChange for a finished height with Decided (engine.ts)
 *
 * Persisted (records.ts): each accepted Proposal, each prepare certificate with its block, each own RoundChange.
 *
 * Deviations, with their reasons in the README:
 * - Validators have weights, and a quorum weighs W − F.
 * - A later round's timer waits for a quorum, and has a cap.
 * - Commits of any round decide, and there is no fixed block time.
 * - Messages are resent, and Decided is sent only on request.
 */
import type { EngineDefinition } from '@consensus-engines/core';
import { QbftEngine } from './engine.js';
import { describe, KINDS, type Message, messageSchema } from './messages.js';
import { optionsSchema, type QbftOptions } from './options.js';
import { slotOf, verifyEvidence, verifyFinality } from './proofs.js';
import { type LogRecord, recordSchema } from './records.js';

export const qbft: EngineDefinition<QbftOptions, Message, LogRecord> = {
  name: 'qbft',
  summary: 'PBFT with a new leader for each block; a justified proposal replaces locks',
  rounds: 'per-height',
  kinds: KINDS,
  options: optionsSchema,
  message: messageSchema,
  record: recordSchema,
  describe,
  slotOf,
  create: (context, options) => new QbftEngine(context, options),
  verifyFinality,
  verifyEvidence,
};
