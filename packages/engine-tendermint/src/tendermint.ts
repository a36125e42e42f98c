/**
 * Tendermint: Buchman, Kwon and Milosevic, "The latest gossip on BFT consensus", arXiv 1807.04938.
 *
 * Messages (messages.ts). The paper's proposal, prevote and precommit decide a height. A polka is a quorum of
 * prevotes for one block in one round, and a commit is a quorum of such precommits.
 *
 * Rules (algorithm.ts), labelled with the lines of the paper's Algorithm 1:
 *
 *   L11  start a round: its proposer offers the valid block (L16), or else a new one (L18)
 *   L22  fresh proposal: prevote for it unless locked on another block
 *   L28  proposal with a polka: prevote for it unless locked on another block since that polka
 *   L34  a quorum of any prevotes: start the prevote timer
 *   L36  polka in this round: lock on the block and precommit it
 *   L42  polka above the valid round: its block becomes the valid block
 *   L44  a quorum of nil prevotes: precommit nil
 *   L47  a quorum of any precommits: start the precommit timer
 *   L49  commit from any round: decide
 *   L55  more than F of the weight is in a later round: join it
 *   L57, L61, L65  timers: prevote nil, precommit nil, start the next round
 *
 * Persisted (records.ts): whatever this node signs, each valid block with its polka, and the proof of each round.
 * The lock is the last precommit for a block, so it is on disk before that precommit leaves.
 *
 * Deviations, with their reasons in the README:
 * - The paper assumes gossip. Here round proofs, polkas, resends and status messages do its work (gossip.ts).
 * - L36 and L49 need the block, from anyone, and not the round's proposal. L42 also takes earlier rounds' polkas.
 * - L55 counts a validator towards every round up to its highest.
 * - The proposer arms the propose timer too, as building may fail.
 * - valid(v) is asynchronous, and a polka or commit overrides a pending or temporal verdict.
 */
import type { EngineDefinition } from '@consensus-engines/core';
import { TendermintEngine } from './engine.js';
import { describe, KINDS, type Message, messageSchema } from './messages.js';
import { optionsSchema, type TendermintOptions } from './options.js';
import { slotOf, verifyEvidence, verifyFinality } from './proofs.js';
import { type LogRecord, recordSchema } from './records.js';

export const tendermint: EngineDefinition<TendermintOptions, Message, LogRecord> = {
  name: 'tendermint',
  summary: 'Three steps and a lock; a failed round needs no separate view change',
  rounds: 'per-height',
  kinds: KINDS,
  options: optionsSchema,
  message: messageSchema,
  record: recordSchema,
  describe,
  slotOf,
  create: (context, options) => new TendermintEngine(context, options),
  verifyFinality,
  verifyEvidence,
};
