/**
 * Lockstep: Tendermint's two votes and its lock, with rounds that end by a certificate of timeouts.
 * engine.js holds the rules, and docs/writing-an-engine.md says why they are safe and live.
 *
 * @import { EngineDefinition, Slot, Statement } from '@consensus-engines/core'
 * @import { Message, State } from './messages.js'
 */
import { linksToCertificate, provesEquivocation } from '@consensus-engines/core';
import { z } from 'zod';
import { Lockstep } from './engine.js';
import { describe, KINDS, messageSchema, recordSchema } from './messages.js';

const optionsSchema = z.strictObject({
  backoff: z.number().min(1.1).max(4).default(1.5).describe('How much longer each round is than the last.'),
});

/** @param {Statement} signed @returns {Slot} */
function slotOf({ kind, height, round }) {
  return { index: height, name: `${kind}/${round}` };
}

/** @type {EngineDefinition<z.output<typeof optionsSchema>, Message, State>} */
const lockstep = {
  name: 'lockstep',
  summary: 'Two votes and a lock, one block at a time. Small enough to read in one sitting.',
  rounds: 'per-height',
  kinds: KINDS,
  options: optionsSchema,
  message: messageSchema,
  record: recordSchema,
  describe,
  slotOf,
  create: (context, options) => new Lockstep(context, options),
  verifyFinality: (header, proof, epoch) =>
    header.epoch === epoch.number &&
    proof.certificate.kind === 'commit' &&
    linksToCertificate(header, proof) &&
    epoch.verifyCertificate(proof.certificate),
  verifyEvidence: (evidence, epoch) => provesEquivocation(evidence, epoch, slotOf),
};

export default lockstep;
