import { type Block, type Digest, invariant, type Started } from '@consensus-engines/core';
import { Blocks } from './blocks.js';
import type { Height } from './height.js';
import { MessageLog } from './message-log.js';
import type { Message, Polka, RoundProof } from './messages.js';
import { heightOf, type LogRecord } from './records.js';

/** `new-height` waits out a fixed block time before round 0. */
export type Step = 'new-height' | 'propose' | 'prevote' | 'precommit';

/** The variables of L1-9, for one height. */
export class State {
  round = 0;
  step: Step = 'new-height';
  /** lockedValue and lockedRound. It restricts this node's prevotes, which keeps the protocol safe. */
  locked: { readonly digest: Digest; readonly round: number } | null = null;
  /** validValue, and the polka of validRound. It is what this node proposes, which keeps the protocol live. */
  valid: { readonly block: Block; readonly polka: Polka } | null = null;

  /** For the rules that fire "for the first time" in a round. */
  prevoteTimerStarted = false;
  precommitTimerStarted = false;
  /** Why this node is in its round. Null in round 0. */
  roundProof: RoundProof | null = null;
  /** What this node signed in its round, and how often that has been resent. */
  sent: Message[] = [];
  resends = 0;

  readonly blocks: Blocks;
  readonly log: MessageLog;

  constructor(readonly height: Height) {
    this.blocks = new Blocks(height);
    this.log = new MessageLog(height, this.blocks);
  }

  get proposer(): number {
    return this.height.proposers.of(this.round);
  }

  /** L12-13. The lock and the valid block outlast the round. */
  enterRound(proof: RoundProof | null): void {
    this.round = proof?.round ?? 0;
    this.step = 'propose';
    this.prevoteTimerStarted = false;
    this.precommitTimerStarted = false;
    this.roundProof = proof;
    this.sent = [];
    this.resends = 0;
    this.blocks.forgetDoubts();
    this.log.enter(this.round);
  }

  /** Replays this height's journal. False if it is empty. */
  restore({ records, blocks }: Started<LogRecord>): boolean {
    const ours = records.filter((record) => heightOf(record) === this.height.number);
    if (ours.length === 0) return false;
    for (const block of blocks) if (block.height === this.height.number) this.blocks.add(block);
    this.enterRound(null);
    for (const record of ours) this.#replay(record);
    return true;
  }

  #replay(record: LogRecord): void {
    const { self } = this.height.context;
    switch (record.type) {
      case 'round-proof':
        return this.enterRound(record);
      case 'valid':
        this.valid = { block: this.#kept(record.polka.digest), polka: record.polka };
        return this.log.addPolka(record.polka, self);
      case 'proposed': {
        const { vote, polka } = record;
        const proposal = { type: 'proposal', vote, block: this.#kept(vote.digest), polka } as const;
        this.sent.push(proposal);
        return this.log.addProposal(proposal, self);
      }
      case 'voted': {
        const { vote } = record;
        const { kind, digest, round } = vote;
        this.step = kind;
        if (kind === 'precommit' && digest !== null) this.locked = { digest, round };
        this.sent.push({ type: 'vote', vote });
        return this.log.addVote(vote, self);
      }
    }
  }

  #kept(digest: Digest | null): Block {
    const block = this.blocks.get(digest);
    invariant(block !== undefined, 'a block is kept before a record names it');
    return block;
  }
}
