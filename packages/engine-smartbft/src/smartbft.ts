/**
 * SmartBFT, the ordering protocol of Hyperledger Fabric, after the Go library hyperledger-labs/SmartBFT.
 * It is PBFT with one proposal in flight. Views outlast heights, and an idle chain makes no blocks.
 *
 * Messages: PrePrepare, Prepare and Commit; ViewChange, Complaints, ViewData and NewView; HeartBeat,
 * StateRequest and StateResponse. The host carries forwarded requests.
 *
 * Rules, as numbered in the README:
 * - S1 to S5, requests, and S12 to S14, heartbeats: requests.ts, monitor.ts and sync.ts.
 * - S6 to S11, the normal path: normal-path.ts and recovery.ts.
 * - S15 to S22, the view change: complaints.ts, view-change.ts and new-view.ts.
 * - S23 to S28, rotation and the blacklist: rotation.ts.
 *
 * Persisted before sending: a prepared block, the lock behind a Commit, and the proof of the view.
 *
 * Deviations: votes have weights, Prepares are signed, the block in flight is chosen by certificate and goes through
 * both phases again, blacklist entries expire, and a request is overdue only once enough blocks have passed it by.
 */
import type { EngineDefinition } from '@consensus-engines/core';
import { SmartBftEngine } from './engine.js';
import { describe, KINDS, type Message, messageSchema } from './messages.js';
import { optionsSchema, type SmartBftOptions } from './options.js';
import { slotOf, verifyEvidence, verifyFinality } from './proofs.js';
import { type LogRecord, recordSchema } from './records.js';

export const smartbft: EngineDefinition<SmartBftOptions, Message, LogRecord> = {
  name: 'smartbft',
  summary:
    "Fabric's PBFT with a stable leader: final in three delays, silent when idle, and deposes a censor",
  rounds: 'continuous',
  kinds: KINDS,
  watchesTransactions: true,
  options: optionsSchema,
  message: messageSchema,
  record: recordSchema,
  describe,
  slotOf,
  create: (context, options) => new SmartBftEngine(context, options),
  verifyFinality,
  verifyEvidence,
};
