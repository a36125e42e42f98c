import {
  backoffMs,
  type Block,
  type Certificate,
  type Effect,
  type Engine,
  type EngineEvent,
  type EngineStatus,
  type EpochContext,
  type FinalityProof,
  type Header,
  Outbox,
  type Started,
  statement,
  type Vote,
} from '@consensus-engines/core';
import { Chain } from './chain.js';
import { Inbox } from './inbox.js';
import type { LogRecord, Message, Out, VoteKind } from './messages.js';
import { type BlockRef, encodeMetadata, metadataOf, subjectOf } from './metadata.js';
import type { SimplexOptions } from './options.js';
import { Recovery } from './recovery.js';
import { type Round, Rounds } from './rounds.js';
import { statusOf } from './status.js';

/** The round timer stops growing here, unless the base timeout is longer still. */
const MAX_TIMEOUT_MS = 600_000;
const RULE_OF_CERTIFICATE = { vote: 'notarize', 'empty-vote': 'skip', finalize: 'finalize' } as const;

type Subject = Pick<BlockRef, 'height' | 'digest'>;

/** The rules of Simplex. simplex.ts lists them. */
export class SimplexEngine implements Engine<Message, LogRecord> {
  readonly #out: Out = new Outbox();
  readonly #rounds: Rounds;
  readonly #chain: Chain;
  readonly #recovery: Recovery;
  readonly #inbox: Inbox;
  #isBuilding = false;
  /** Timeouts since the last finalization. */
  #timeouts = 0;
  /** Something happened that a waiting rule may have been waiting for. A vote short of a quorum never is. */
  #hasNews = false;

  constructor(
    private readonly context: EpochContext,
    private readonly options: SimplexOptions,
  ) {
    this.#rounds = new Rounds(context, options, this.#out);
    this.#chain = new Chain(context.anchor, context.self, this.#rounds, this.#out);
    this.#recovery = new Recovery(context, this.#rounds, this.#out);
    this.#inbox = new Inbox(context.epoch, this.#rounds, this.#chain, this.#recovery, this.#out);
  }

  step(event: EngineEvent<Message, LogRecord>): readonly Effect<Message, LogRecord>[] {
    this.#hasNews = event.type !== 'message';
    this.#handle(event);
    while (this.#hasNews) {
      this.#hasNews = false;
      this.#advance(event.nowMs);
    }
    return this.#out.drain();
  }

  status(): EngineStatus {
    return statusOf(this.#rounds, this.#chain);
  }

  #handle(event: EngineEvent<Message, LogRecord>): void {
    switch (event.type) {
      case 'start':
        return this.#restore(event, event.nowMs);
      case 'message': {
        const news = this.#inbox.receive(event.from, event.message, event.nowMs);
        if (news === 'proposal') this.#hasNews = true;
        else if (news !== null) this.#accept(news);
        return;
      }
      case 'timer':
        return this.#onTimer(event.name);
      case 'built':
        return this.#propose(event.block);
      case 'verified':
        this.#chain.recordVerdict(event.digest, event.verdict);
        if (event.verdict === 'temporal')
          this.#out.setTimer('verify', Math.ceil(this.#timeoutMs / 10), 'vote');
        return;
      case 'fetched':
        return this.#chain.add(event.block, 'peer');
      case 'decided':
        return this.#adoptTip(event.tip, event.proof);
    }
  }

  /** Runs the rules that wait for a condition. All are rechecked after any news, so no wake-up is lost. */
  #advance(nowMs: number): void {
    const { finalization, highest } = this.#rounds;
    if (finalization !== null && this.#chain.isBehind) this.#chain.deliver(finalization);
    if (highest !== null && highest.round >= this.#rounds.current.number)
      this.#enter(highest.round + 1, nowMs);
    const best = this.#chain.obtain(this.#rounds.best);

    const round = this.#rounds.current;
    if (round.ownVote === null && !round.gaveUp) {
      if (round.leader === this.context.self) this.#prepareProposal(round, best);
      else if (round.proposal !== null) this.#vote(round, round.proposal);
    }
    this.#recovery.scheduleResend(this.#timeoutMs);
  }

  /** `enter`: the timer runs until the round is left, even for the leader, and even after voting. */
  #enter(number: number, nowMs: number): void {
    const ended = this.#rounds.find(number - 1);
    if (ended?.emptyNotarization && !ended.notarization && this.#rounds.current.number > 0) {
      this.#out.leaderFailed(ended.leader, ended.proposalIsInvalid ? 'invalid' : 'timeout', 'skip');
    }
    this.#stopBuilding();
    this.#rounds.current = this.#rounds.open(number);
    this.#rounds.enteredAtMs = nowMs;
    this.#chain.dropProposalsBefore(number - this.options.roundWindow);
    this.#out.setTimerAfterIdle('round', this.#timeoutMs, 'enter');
  }

  /** `propose`, first half: asks for a child of the best block, once all rounds since are known to be empty. */
  #prepareProposal(round: Round, parent: Header | null): void {
    const parentRound = this.#rounds.best.round;
    if (this.#isBuilding || !this.#canExtend(parentRound) || parent === null) return;
    // A parent that missed its own finalization needs a child to become final, so it should not idle.
    const unfinalized = this.#rounds.find(parentRound);
    const isStranded = unfinalized !== undefined && (unfinalized.gaveUp || parentRound < round.number - 1);
    if (isStranded) this.#out.note('lock', `extends the notarized block of round ${parentRound}`, 'propose');
    this.#isBuilding = true;
    const metadata = encodeMetadata({ round: round.number, parentRound });
    this.#out.build({ parent, metadata, empty: isStranded ? 'now' : 'idle' }, 'propose');
  }

  /** `propose`, second half. Leaving the round or giving up has cancelled any build that would come too late. */
  #propose(block: Block): void {
    const round = this.#rounds.current;
    if (!this.#isBuilding || metadataOf(block.header)?.round !== round.number) return;
    this.#isBuilding = false;
    round.proposal = block.header;
    this.#chain.add(block, 'built');
    this.#chain.keep(block.digest);
    this.#out.broadcast({ type: 'proposal', block, vote: this.#sign('vote', round, block) }, 'propose');
    this.#count(round, 'vote');
  }

  /** `vote`: for a valid child of a notarized block that skips only empty rounds. */
  #vote(round: Round, proposal: Header): void {
    const metadata = metadataOf(proposal);
    const isLeaders = metadata?.round === round.number && proposal.builder === round.leader;
    if (!isLeaders || metadata.parentRound < this.#rounds.final.round) return this.#refuse(round);
    if (!this.#canExtend(metadata.parentRound)) return;
    const parent = this.#rounds.certifiedAt(metadata.parentRound);
    if (parent?.digest !== proposal.parent || parent.height + 1 !== proposal.height)
      return this.#refuse(round);
    if (this.#chain.obtain(parent) === null) return;

    const verdict = this.#chain.verdictOn(proposal.digest);
    if (verdict === 'fatal') return this.#refuse(round);
    if (verdict !== 'valid') return;
    this.#chain.keep(proposal.digest);
    this.#cast('vote', round, proposal, 'vote');
  }

  /** Whether we hold a certificate for the parent's round and an empty one for each since. If not, asks for them. */
  #canExtend(parentRound: number): boolean {
    if (this.#rounds.justifies(parentRound)) return true;
    this.#recovery.request(parentRound);
    return false;
  }

  #refuse(round: Round): void {
    round.proposalIsInvalid = true;
    this.#giveUp(round);
  }

  /** `give-up`: even after voting. We then stay in the round until a certificate ends it. */
  #giveUp(round: Round): void {
    this.#stopBuilding();
    this.#cast('empty-vote', round, null, 'give-up');
    // We may be unable to vote until a peer delivers these blocks, and no peer may know that they are final.
    const certificate = this.#rounds.finalization;
    if (certificate && this.#chain.isBehind)
      this.#out.broadcast({ type: 'certificate', certificate }, 'resend');
  }

  /** `notarize`, `skip` and `finalize`: a new certificate, assembled or received. `#advance` does the rest. */
  #accept(certificate: Certificate<VoteKind>): void {
    const { kind } = certificate;
    const record = { type: 'certificate', certificate } as const;
    this.#rounds.add(certificate);
    this.#hasNews = true;
    this.#out.persist(record, certificate.round);
    if (kind === 'finalize') this.#timeouts = 0;
    if (kind === 'vote') {
      // We need not have voted for this block, or even hold it.
      this.#cast('finalize', this.#rounds.open(certificate.round), subjectOf(certificate), 'notarize');
    }
    if (this.options.relayCertificates) this.#out.broadcast(record, RULE_OF_CERTIFICATE[kind]);
  }

  /** Signs, sends and counts a vote. Safety rests on this test: a round gets an empty or a finalize vote, never both. */
  #cast(kind: VoteKind, round: Round, block: Subject | null, rule: string): void {
    if (kind !== 'vote' && round.ownOutcome !== null) return;
    this.#out.broadcast({ type: 'vote', vote: this.#sign(kind, round, block) }, rule);
    this.#count(round, kind);
  }

  #sign(kind: VoteKind, round: Round, block: Subject | null): Vote<VoteKind> {
    const vote = this.context.sign(statement(kind, block?.height ?? 0, round.number, block?.digest ?? null));
    this.#out.persist({ type: 'vote', vote }, round.number);
    round.addOwn(vote);
    return vote;
  }

  #count(round: Round, kind: VoteKind): void {
    const certificate = this.#rounds.assemble(round, kind);
    if (certificate !== null) this.#accept(certificate);
  }

  #onTimer(name: string): void {
    if (name === 'round') {
      if (!this.#rounds.current.gaveUp) this.#timeouts += 1;
      this.#giveUp(this.#rounds.current);
    } else if (name === 'resend') this.#recovery.resend();
    else if (name === 'request') this.#recovery.onRequestOverdue();
    else if (name === 'verify') this.#chain.retryVerdicts();
  }

  /** Resumes after the highest logged certificate, and repeats what may not have left before the crash. */
  #restore({ tip, proof, records, blocks }: Started<LogRecord>, nowMs: number): void {
    if (proof !== null) this.#adoptTip(tip, proof);
    for (const block of blocks) this.#chain.add(block, 'log');
    for (const record of records) {
      if (record.type === 'certificate') {
        if (this.#rounds.lacks(record.certificate)) this.#rounds.add(record.certificate);
      } else if (record.vote.round > this.#rounds.final.round) {
        this.#rounds.open(record.vote.round).addOwn(record.vote);
      }
    }
    this.#enter((this.#rounds.highest?.round ?? 0) + 1, nowMs);

    const round = this.#rounds.current;
    const vote = round.ownVote;
    const block = vote && this.#chain.find(subjectOf(vote).digest);
    if (vote && block) {
      round.proposal = block.header;
      const isOurs = round.leader === this.context.self;
      this.#out.broadcast(isOurs ? { type: 'proposal', block, vote } : { type: 'vote', vote }, 'resend');
    }
    this.#recovery.resend();
  }

  /** Takes a final block from the host, which has checked the proof. That may be a descendant's. */
  #adoptTip(tip: Header, proof: FinalityProof): void {
    const finalization = { ...proof.certificate, kind: 'finalize' } as const;
    if (this.#rounds.lacks(finalization)) this.#rounds.add(finalization);
    this.#timeouts = 0;
    this.#chain.moveTip(tip);
  }

  #stopBuilding(): void {
    if (this.#isBuilding) this.#out.cancelBuild();
    this.#isBuilding = false;
  }

  get #timeoutMs(): number {
    const { baseTimeoutMs } = this.context;
    const capMs = Math.max(baseTimeoutMs, MAX_TIMEOUT_MS);
    return backoffMs(baseTimeoutMs, this.#timeouts, this.options.timeoutGrowth, capMs);
  }
}
