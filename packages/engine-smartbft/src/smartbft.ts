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
import {
  type EngineDefinition,
  type Epoch,
  type FinalityProof,
  type Header,
  provesEquivocation,
  type Slot,
  type Statement,
} from '@consensus-engines/core';
import { SmartBftEngine } from './engine.js';
import { describe, KINDS, type LogRecord, type Message, messageSchema, recordSchema } from './messages.js';
import { optionsSchema, type SmartBftOptions } from './options.js';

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
  verifyEvidence: (evidence, epoch) => provesEquivocation(evidence, epoch, slotOf),
};

/** One of each phase for a view and height. A view can last for ever, so slots are pruned by height. */
function slotOf({ kind, height, round }: Statement): Slot | null {
  const isPhase = kind === 'pre-prepare' || kind === 'prepare' || kind === 'commit';
  return isPhase ? { index: height, name: `${kind}/${round}` } : null;
}

/** S10: a quorum of Commits for the block itself, from one view. */
function verifyFinality(header: Header, { headers, certificate }: FinalityProof, epoch: Epoch): boolean {
  return (
    headers.length === 0 &&
    header.epoch === epoch.number &&
    certificate.kind === 'commit' &&
    certificate.height === header.height &&
    certificate.digest === header.digest &&
    epoch.verifyCertificate(certificate)
  );
}
