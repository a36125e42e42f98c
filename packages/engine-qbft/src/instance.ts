import {
  backoffMs,
  type Block,
  type Digest,
  type EngineStatus,
  type EpochContext,
  type Header,
  invariant,
  type LeaderSchedule,
  NO_BYTES,
  type Outbox,
  signersOf,
  statement,
  type Verdict,
} from '@consensus-engines/core';
import { Inbox } from './inbox.js';
import { highestPreparedRound } from './justification.js';
import {
  type Decided,
  type Justification,
  type Message,
  NEVER_PREPARED,
  type Phase,
  type Prepared,
  type Proposal,
  type RoundChange,
} from './messages.js';
import type { QbftOptions } from './options.js';
import type { LogRecord } from './records.js';
import type { Restored } from './restart.js';
import { Round } from './round.js';
import { statusOf } from './status.js';

const MAX_RESEND_BASE_TIMEOUTS = 8;

/** What all instances of an epoch share. */
export interface Setting {
  readonly context: EpochContext;
  readonly options: QbftOptions;
  readonly leaders: LeaderSchedule;
  readonly out: Outbox<Message, LogRecord>;
}

/** The consensus on one height. Each `upon` method checks its own condition, and is safe to repeat. */
export class Instance {
  readonly height: number;
  readonly #parent: Header;
  readonly #setting: Setting;
  readonly #out: Setting['out'];
  readonly #inbox: Inbox;
  #round: Round;
  /** The last block that this node sent Commit for. It is reported in RoundChanges, and never vetoes a Proposal. */
  #prepared: Prepared | null = null;
  #lastRoundChange: RoundChange | null = null;
  #isFetching = false;

  constructor(parent: Header, setting: Setting) {
    this.height = parent.height + 1;
    this.#parent = parent;
    this.#setting = setting;
    this.#out = setting.out;
    this.#inbox = new Inbox(setting.context.epoch, setting.out);
    this.#round = new Round(0, this.#leaderOf(0));
  }

  /** Rule `start`. */
  start(): void {
    this.#enter(0);
  }

  /** Starts where the log left off. The accepted block is verified again, which brings the same Prepare. */
  resume({ proposal, prepared, roundChange }: Restored): void {
    this.#enter(Math.max(proposal?.vote.round ?? 0, roundChange?.vote.round ?? 0));
    this.#prepared = prepared;
    this.#lastRoundChange = roundChange;
    if (prepared !== null) this.#inbox.blocks.set(prepared.block.digest, prepared.block);
    if (roundChange !== null) this.#inbox.addValidRoundChange(roundChange);
    if (proposal?.vote.round === this.#round.number) this.#examine(proposal);
    this.#resend();
    if (prepared?.certificate.round === this.#round.number) this.#vote('commit', prepared.block);
  }

  onMessage(message: Message, from: number): void {
    switch (message.type) {
      case 'proposal':
        return this.#onProposal(message, from);
      case 'vote':
        return this.#inbox.addVote(message.vote, from);
      case 'round-change':
        return this.#inbox.addRoundChange(
          message,
          from,
          this.#leaderOf(message.vote.round) === this.#setting.context.self,
        );
      case 'decided':
        return this.#inbox.addDecided(message, from);
    }
  }

  /** Runs every rule that now applies, and returns the decision if there is one. */
  applyRules(): (Decided & { readonly block: Block }) | null {
    if (this.#inbox.committed === null) {
      this.#uponLaterRoundChanges();
      this.#uponRoundChangeQuorum();
      this.#uponPrepareQuorum();
    }
    this.#uponRoundUnderWay();
    return this.#uponCommitQuorum();
  }

  /** Rule `accept`. */
  #onProposal(proposal: Proposal, from: number): void {
    const { round } = proposal.vote;
    if (!this.#inbox.admitsProposal(proposal, from, this.#leaderOf(round), this.#round.accepted)) return;
    if (round > this.#round.number) this.#leaveFor(round, 'skipped', 'accept');
    this.#record(proposal);
    this.#examine(proposal);
  }

  /** Rule `prepare`. A verdict that comes after its round has ended finds nothing accepted, and is dropped. */
  onVerdict(digest: Digest, verdict: Verdict): void {
    const round = this.#round;
    if (round.accepted?.block.digest !== digest || round.verdict === 'valid') return;
    round.verdict = verdict;
    if (verdict === 'valid') this.#vote('prepare', round.accepted.block);
  }

  /** Rule `commit`. Only for the current round: a RoundChange has already said what the earlier ones prepared. */
  #uponPrepareQuorum(): void {
    const { number, accepted, verdict, sent } = this.#round;
    if (accepted === null || verdict !== 'valid' || sent.commit !== undefined) return;
    const quorum = this.#inbox.at(number).prepare.certificate();
    if (quorum?.digest !== accepted.block.digest) return;

    const certificate = { ...quorum, kind: 'prepare' } as const;
    this.#prepared = { block: accepted.block, certificate };
    this.#out.persist({ type: 'prepared', certificate }, this.height);
    this.#vote('commit', accepted.block);
  }

  /** Rule `decide`, whether or not this node prepared. */
  #uponCommitQuorum(): (Decided & { readonly block: Block }) | null {
    const certificate = this.#inbox.committed;
    if (!certificate?.digest) return null;
    const block = this.#inbox.blocks.get(certificate.digest);
    if (block === undefined) {
      if (!this.#isFetching)
        this.#out.fetchBlock(certificate.digest, signersOf(certificate), this.height, 'decide');
      this.#isFetching = true;
      return null;
    }
    if (this.#extendsParent(block)) return { type: 'decided', certificate, block };
    const reason = `A quorum committed block ${block.digest}, which does not extend this node's chain`;
    this.#out.halt(`${reason} at height ${this.height}. At least a third of the weight is faulty.`, 'decide');
    return null;
  }

  onFetched(block: Block): void {
    if (block.digest === this.#inbox.committed?.digest) this.#inbox.blocks.set(block.digest, block);
  }

  /** Rule `timeout`. */
  onTimeout(): void {
    this.#leaveFor(
      this.#round.number + 1,
      this.#round.verdict === 'fatal' ? 'invalid' : 'timeout',
      'timeout',
    );
    this.#sendRoundChange('timeout');
  }

  /** Rule `skip`: an honest validator has asked for that round or a later one. */
  #uponLaterRoundChanges(): void {
    const round = this.#inbox.askedByHonest;
    if (round <= this.#round.number) return;
    this.#out.note('skip', `skip to round ${round}`, 'skip');
    this.#leaveFor(round, 'timeout', 'skip');
    this.#sendRoundChange('skip');
  }

  /** Rule `lead`. Round 0 needs no RoundChanges, so this is also where `start` asks for a block. */
  #uponRoundChangeQuorum(): void {
    const round = this.#round;
    const { self, epoch } = this.#setting.context;
    if (round.leader !== self || round.accepted !== null || round.justification !== null) return;
    const tally = this.#inbox.at(round.number).roundChange;
    if (round.number > 0 && !tally.reaches(epoch.validators.quorumWeight)) return;

    const roundChanges = tally.votes();
    const highest = highestPreparedRound(roundChanges);
    if (highest === NEVER_PREPARED) {
      round.justification = { roundChanges, certificate: null };
      const [empty, rule] = round.number === 0 ? (['idle', 'start'] as const) : (['now', 'lead'] as const);
      return this.#out.build({ parent: this.#parent, metadata: NO_BYTES, empty }, rule);
    }
    const prepared = this.#inbox.prepared.get(highest);
    invariant(prepared !== undefined, 'an admitted RoundChange backs its claim');
    this.#examine(this.#propose(prepared.block, { roundChanges, certificate: prepared.certificate }));
  }

  onBuilt(block: Block): void {
    const round = this.#round;
    if (round.justification === null || round.accepted !== null || !this.#extendsParent(block)) return;
    round.accepted = this.#propose(block, round.justification);
    this.#inbox.blocks.set(block.digest, block);
    this.onVerdict(block.digest, 'valid');
  }

  /** Rule `timer`. Were it to start on entering the round, a node that is cut off would run ahead for good. */
  #uponRoundUnderWay(): void {
    const round = this.#round;
    const { number, accepted } = round;
    if (round.timerStarted || (number > 0 && accepted === null && this.#inbox.askedByQuorum < number)) return;
    round.timerStarted = true;
    const { context, options } = this.#setting;
    if (number === 0) this.#out.setTimerAfterIdle('round', context.baseTimeoutMs, 'timer');
    else
      this.#out.setTimer(
        'round',
        context.baseTimeoutMs * 2 ** Math.min(number, options.maxDoublings),
        'timer',
      );
  }

  /** Rule `resend`. */
  onResendTimer(): void {
    const { baseTimeoutMs } = this.#setting.context;
    this.#resend();
    const capMs = MAX_RESEND_BASE_TIMEOUTS * baseTimeoutMs;
    this.#out.setTimer('resend', backoffMs(baseTimeoutMs, ++this.#round.resends, 2, capMs), 'resend');
  }

  status(): EngineStatus {
    return statusOf(this.height, this.#round, this.#inbox);
  }

  #leaveFor(round: number, reason: string, rule: string): void {
    this.#out.leaderFailed(this.#round.leader, reason, rule);
    this.#enter(round);
  }

  /** Clears `accepted` and keeps `prepared`. No timer or build of an earlier round or height can answer after this. */
  #enter(round: number): void {
    this.#round = new Round(round, this.#leaderOf(round));
    this.#inbox.enter(round);
    this.#out.cancelBuild();
    // Round 0 ends by its own timer before a resend would be due.
    this.#out.cancelTimer(round === 0 ? 'resend' : 'round');
    if (round > 0) this.#out.setTimer('resend', this.#setting.context.baseTimeoutMs, 'resend');
  }

  #propose(block: Block, justification: Justification): Proposal {
    const { number } = this.#round;
    const vote = this.#setting.context.sign(statement('proposal', this.height, number, block.digest));
    const proposal = { type: 'proposal', vote, block, justification } as const;
    this.#record(proposal);
    this.#out.broadcast(proposal, number === 0 ? 'start' : 'lead');
    return proposal;
  }

  #record({ vote, block, justification }: Proposal): void {
    this.#out.keep(block, this.height);
    this.#out.persist({ type: 'accepted', vote, justification }, this.height);
  }

  /** Makes it this round's Proposal, and seeks a verdict on its block. */
  #examine(proposal: Proposal): void {
    const { block, justification } = proposal;
    const { certificate } = justification;
    this.#round.accepted = proposal;
    this.#inbox.blocks.set(block.digest, block);
    // A block that is proposed again keeps its digest, and so its first builder.
    const hasRightBuilder = certificate !== null || block.header.builder === this.#round.leader;
    if (!hasRightBuilder || !this.#extendsParent(block)) return this.onVerdict(block.digest, 'fatal');
    if (certificate === null) return this.#out.verify(block, 'accept');
    this.#out.note('lock', `the block prepared in round ${certificate.round} is proposed again`, 'accept');
    this.#out.verifyCertified(block, 'accept');
  }

  #vote(phase: Phase, block: Block): void {
    const vote = this.#setting.context.sign(statement(phase, this.height, this.#round.number, block.digest));
    const message = { type: 'vote', vote } as const;
    this.#round.sent[phase] = message;
    this.#out.broadcast(message, phase);
    this.#inbox.addOwnVote(vote);
  }

  #sendRoundChange(rule: string): void {
    const prepared = this.#prepared;
    const [digest, detail] = prepared ? [prepared.block.digest, [prepared.certificate.round]] : [null, []];
    const vote = this.#setting.context.sign(
      statement('round-change', this.height, this.#round.number, digest, detail),
    );
    this.#lastRoundChange = { type: 'round-change', vote, prepared };
    this.#out.persist({ type: 'round-change', vote }, this.height);
    this.#broadcastRoundChange(this.#lastRoundChange, rule);
    this.#inbox.addValidRoundChange(this.#lastRoundChange);
  }

  /** Were everyone to send everyone the block, a round change would swamp the network that was too slow already. */
  #broadcastRoundChange(roundChange: RoundChange, rule: string): void {
    const { vote, prepared } = roundChange;
    if (prepared === null) return this.#out.broadcast(roundChange, rule);
    const leader = this.#leaderOf(vote.round);
    const { self, epoch } = this.#setting.context;
    const others = epoch.validators.indexes.filter((index) => index !== leader && index !== self);
    if (leader !== self) this.#out.send(leader, roundChange, rule);
    this.#out.send(others, { ...roundChange, prepared: { ...prepared, block: null } }, rule);
  }

  #resend(): void {
    const { number, leader, accepted, sent } = this.#round;
    if (this.#lastRoundChange !== null) this.#broadcastRoundChange(this.#lastRoundChange, 'resend');
    if (accepted !== null && leader === this.#setting.context.self) {
      this.#out.send(this.#inbox.at(number).prepare.missing(), accepted, 'resend');
    }
    for (const message of Object.values(sent)) this.#out.broadcast(message, 'resend');
  }

  #leaderOf(round: number): number {
    return this.#setting.leaders(this.height, round, this.#parent);
  }

  #extendsParent({ header }: Block): boolean {
    return (
      header.height === this.height && header.parent === this.#parent.digest && header.metadata.length === 0
    );
  }
}
