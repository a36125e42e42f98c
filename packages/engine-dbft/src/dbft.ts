/**
 * dBFT, the consensus protocol of Neo, after the Go library nspcc-dev/dbft and its TLA+ models.
 *
 * Messages: PrepareRequest (a header and transaction hashes), PrepareResponse, Commit, ChangeView,
 * RecoveryRequest, RecoveryMessage, and Decision for a height that is over.
 *
 * Rules, as numbered in the README:
 * - D1 to D9, the normal path: normal-path.ts and engine.ts. D10 and D11, observers and epochs, are the host's.
 * - D12 to D19, the live view change of `dbft`: live.ts, views.ts and justification.ts.
 * - D20 to D24, the classic view change of `dbft:2.0`, which can halt for good: classic.ts.
 *
 * Persisted before sending: a prepared block, the certificate behind a Commit, each ChangeView of our own,
 * and the ChangeViews that opened the view.
 *
 * Deviations: votes have weights, Commits sign their view, and the block interval is optional and apart from
 * the timeout. The live view change is ours, in the manner of PBFT. It is not "dBFT 2.1".
 */
import type { EngineDefinition } from '@consensus-engines/core';
import { classicRules } from './classic.js';
import { DbftEngine } from './engine.js';
import { liveRules } from './live.js';
import { describe, KINDS, type Message, messageSchema } from './messages.js';
import { type DbftOptions, optionsSchema } from './options.js';
import {
  classicSlotOf,
  liveSlotOf,
  verifyClassicEvidence,
  verifyFinality,
  verifyLiveEvidence,
} from './proofs.js';
import { type LogRecord, recordSchema } from './records.js';

export const dbft: EngineDefinition<DbftOptions, Message, LogRecord> = {
  name: 'dbft',
  summary: "Neo's protocol with a live view change: final in three delays, with proposals of hashes only",
  rounds: 'per-height',
  kinds: KINDS,
  options: optionsSchema,
  message: messageSchema,
  record: recordSchema,
  describe,
  slotOf: liveSlotOf,
  create: (context, options) => new DbftEngine(context, options, liveRules),
  verifyFinality,
  verifyEvidence: verifyLiveEvidence,
};

export const dbftClassic: EngineDefinition<DbftOptions, Message, LogRecord> = {
  ...dbft,
  name: 'dbft:2.0',
  summary: 'Classic dBFT 2.0, for study: safe, but its liveness lock can halt the chain for good',
  slotOf: classicSlotOf,
  create: (context, options) => new DbftEngine(context, options, classicRules),
  verifyEvidence: verifyClassicEvidence,
};
