/** Starting from the log: we resume in the view that we had reached, and repeat what we had signed there. */
import type { Started } from '@consensus-engines/core';
import { sendVote } from './counting.js';
import { learnQC } from './learning.js';
import { sendTimeout } from './pacemaker.js';
import { sendProposal } from './proposing.js';
import type { LogRecord } from './records.js';
import { onDecided, onKnownBlock } from './recovery.js';
import type { State } from './state.js';

/** The TC is restored with the QC. From the QC alone we would wait in a view that we have promised not to vote in. */
export function restore(state: State, { tip, proof, records, blocks }: Started<LogRecord>): void {
  const saved = records.at(-1);
  if (saved !== undefined) state.durable = { ...saved };
  if (proof !== null) onDecided(state, tip, proof);
  learnQC(state, state.durable.highQC, null);
  for (const block of blocks) {
    const held = onKnownBlock(state, block);
    if (held !== null) held.kept = true;
  }
  state.changed = true;
}

/** The crash may have come between the log and the wire. */
export function resend(state: State): void {
  const { view, blocks } = state;
  const { proposal, vote, highTC } = state.durable;
  if (state.hasTimedOut) return sendTimeout(state, 'restart');

  const proposed = proposal?.round === view ? blocks.get(proposal.digest ?? '') : undefined;
  // A QC for the previous view may have replaced the TC that the proposal needs. The view then times out.
  if (proposal !== null && proposed !== undefined && (highTC !== null || proposed.qc.round === view - 1)) {
    sendProposal(
      state,
      { type: 'proposal', block: proposed.block, signed: proposal, tc: highTC },
      proposed,
      'restart',
    );
    state.changed = true;
  }
  const voted = vote?.round === view ? blocks.get(vote.digest ?? '') : undefined;
  if (vote !== null && voted !== undefined && state.context.epoch.verifyVote(vote)) {
    sendVote(state, vote, voted, 'restart');
  }
}
