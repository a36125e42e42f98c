import type { Block, Header } from './block.js';
import type { EngineStatus } from './engine.js';
import type { Epoch } from './epoch.js';
import type { Statement, Vote } from './vote.js';

/** A Byzantine validator's key, free of the signing guard. */
export interface Forger {
  readonly epoch: Epoch;
  readonly self: number;
  sign<Kind extends string>(statement: Statement<Kind>): Vote<Kind>;
}

/**
 * What the simulator cannot know about an engine. Its Byzantine strategies run the honest engine and
 * rewrite what it sends, using these. An engine package exports one from its `testing` entry.
 */
export interface EngineTesting<Message = unknown> {
  /** The same proposal, correctly signed, for another block. Called on messages that `describe` says propose. */
  repropose(proposal: Message, block: Block, forger: Forger): Message;
  /**
   * The metadata that makes a block the best-looking child of an older parent, where metadata names the parent.
   * `sibling` is the real child of that parent. Without this, the block keeps its metadata.
   */
  forkMetadata?(block: Header, sibling: Header, forger: Forger): Uint8Array;
  /** The statement that the message's author signed, if there is one. */
  voteOf(message: Message): Vote | null;
  /** The same message around another vote of the same kind. Called only where `voteOf` finds one. */
  withVote(message: Message, vote: Vote): Message;
  /**
   * Says why a stall is one that the protocol is known to have, or returns null.
   * Takes the status of each honest, running validator by index.
   */
  knownStall?(statuses: ReadonlyMap<number, EngineStatus>, epoch: Epoch): string | null;
  /** Sets of options that `check` draws from, besides the defaults. Each must keep the protocol safe and live. */
  readonly sweepOptions?: readonly Readonly<Record<string, unknown>>[];
}
