/** The paper assumes that whatever one honest node receives, all do. These relays and resends stand in for that. */
import { backoffMs } from '@consensus-engines/core';
import type { State } from './state.js';

const MAX_RESEND_BASE_TIMEOUTS = 8;

/** Lets peers follow into this round, and shows the next proposers the polka that would release any lock. */
export function relayRound(state: State): void {
  if (state.roundProof !== null) state.height.out.broadcast(state.roundProof, 'relay');
  relayValidPolka(state);
}

/** A faulty validator can complete a polka at one node alone, which would then refuse every other proposal. */
export function relayValidPolka({ height, valid }: State): void {
  if (valid !== null) height.out.broadcast({ type: 'polka', certificate: valid.polka }, 'relay');
}

/** Below a quorum no step timer runs, so without this a lost vote would stall the round for ever. */
export function resend(state: State): void {
  const { out, number } = state.height;
  const { round } = state;
  relayRound(state);
  for (const message of state.sent) {
    // Whoever has prevoted has no more use for the proposal, which is large.
    if (message.type === 'proposal') out.send(state.log.at(round).prevote.missing(), message, 'resend');
    else out.broadcast(message, 'resend');
  }
  out.broadcast({ type: 'status', height: number, round }, 'resend');
}

export function resendIntervalMs(baseTimeoutMs: number, resends: number): number {
  return backoffMs(baseTimeoutMs, resends, 2, MAX_RESEND_BASE_TIMEOUTS * baseTimeoutMs);
}
