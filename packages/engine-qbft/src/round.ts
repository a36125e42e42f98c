import type { Verdict } from '@consensus-engines/core';
import type { Justification, Message, Proposal } from './messages.js';

/** All that is forgotten on entering another round. */
export class Round {
  accepted: Proposal | null = null;
  /** On the accepted block. Null until it comes. */
  verdict: Verdict | null = null;
  /** The leader's frozen quorum of RoundChanges. */
  justification: Justification | null = null;
  timerStarted = false;
  /** This node's messages, and how often they have been resent. */
  readonly sent: { prepare?: Message; commit?: Message } = {};
  resends = 0;

  constructor(
    readonly number: number,
    readonly leader: number,
  ) {}
}
