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
  type LeaderSchedule,
  Outbox,
  roundRobin,
  type Started,
  statement,
  type Vote,
  weightedRoundRobin,
} from '@consensus-engines/core';
import { Chain } from './chain.js';
import {
  isWellFormed,
  type LogRecord,
  type Message,
  type Out,
  type Proposal,
  type VoteKind,
} from './messages.js';
import { type BlockRef, encodeMetadata, metadataOf, subjectOf } from './metadata.js';
import type { SimplexOptions } from './options.js';
import { Recovery } from './recovery.js';
import { Round, Rounds } from './rounds.js';
import { statusOf } from './status.js';

/** The round timer stops growing here, unless the base timeout is longer still. */
const MAX_TIMEOUT_MS = 600_000;

/** The rules of Simplex. simplex.ts lists them. */
export class SimplexEngine implements Engine<Message, LogRecord> {
  readonly #out: Out = new Outbox();
  readonly #leaders: LeaderSchedule;
  readonly #rounds: Rounds;
  readonly #chain: Chain;
  readonly #recovery: Recovery;
  #current: Round;
  #enteredAtMs = 0;
  #isBuilding = false;
  /** Timeouts since the last finalization. */
  #timeouts = 0;
  /** Something happened that a waiting rule may have been waiting for. A vote short of a quorum never is. */
  #hasNews = false;

  constructor(
    private readonly context: EpochContext,
    private readonly options: SimplexOptions,
  ) {
    const { epoch, anchor, self } = context;
    const schedule = options.leaders === 'weighted' ? weightedRoundRobin : roundRobin;
    this.#leaders = context.leaders ?? schedule(epoch.validators);
    this.#rounds = new Rounds(anchor, epoch, this.#out);
    this.#chain = new Chain(anchor, self, this.#rounds, this.#out);
    this.#recovery = new Recovery(context, this.#rounds, this.#out);
    this.#current = new Round(0, epoch, this.#out);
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
    return statusOf(this.#current, this.#leaderOf(this.#current.number), this.#rounds, this.#chain);
  }

  #handle(event: EngineEvent<Message, LogRecord>): void {
    switch (event.type) {
      case 'start':
        return this.#restore(event, event.nowMs);
      case 'message':
        return this.#onMessage(event.from, event.message, event.nowMs);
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
    if (finalization !== null && this.#chain.isBehind)
      this.#chain.deliver(finalization, this.#current.number);
    if (highest !== null && highest.round >= this.#current.number) this.#enter(highest.round + 1, nowMs);
    const best = this.#chain.obtain(this.#rounds.best);

    const round = this.#current;
    if (round.ownVote === null && !round.gaveUp) {
      if (this.#leaderOf(round.number) === this.context.self) this.#prepareProposal(round, best);
      else if (round.proposal !== null) this.#vote(round, round.proposal);
    }
    this.#recovery.scheduleResend(round, this.#timeoutMs);
  }

  /** `enter`: the timer runs until the round is left, even for the leader, and even after voting. */
  #enter(number: number, nowMs: number): void {
    if (this.#current.number > 0 && this.#rounds.highest?.kind === 'empty-vote') {
      const reason = this.#rounds.find(number - 1)?.proposalIsInvalid ? 'invalid' : 'timeout';
      this.#out.leaderFailed(this.#leaderOf(number - 1), reason, 'skip');
    }
    this.#stopBuilding();
    this.#current = this.#rounds.open(number);
    this.#enteredAtMs = nowMs;
    this.#chain.dropProposalsBefore(number - this.options.roundWindow);
    this.#out.setTimerAfterIdle('round', this.#timeoutMs, 'enter');
  }

  /** `propose`, first half: asks for a child of the best block, once all rounds since are known to be empty. */
  #prepareProposal(round: Round, parent: Header | null): void {
    const parentRound = this.#rounds.best.round;
    if (this.#isBuilding || !this.#canExtend(parentRound, round) || parent === null) return;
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
    const round = this.#current;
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
    const isLeaders = metadata?.round === round.number && proposal.builder === this.#leaderOf(round.number);
    if (!isLeaders || metadata.parentRound < this.#rounds.final.round) return this.#refuse(round);
    if (!this.#canExtend(metadata.parentRound, round)) return;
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
  #canExtend(parentRound: number, { number }: Round): boolean {
    const unskippable = this.#rounds.highestUnskippable(number);
    if (unskippable <= parentRound && this.#rounds.certifiedAt(parentRound) !== null) return true;
    this.#recovery.request(number, parentRound, Math.max(parentRound, unskippable), this.#leaderOf(number));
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
    if (!this.#rounds.lacks({ kind, round: round.number })) return;
    const certificate = round.tallyOf(kind).certificate();
    if (certificate?.kind === kind) this.#accept(certificate);
  }

  #onTimer(name: string): void {
    if (name === 'round') {
      if (!this.#current.gaveUp) this.#timeouts += 1;
      this.#giveUp(this.#current);
    } else if (name === 'resend') this.#recovery.resend(this.#current);
    else if (name === 'request') this.#recovery.onRequestOverdue();
    else if (name === 'verify') this.#chain.retryVerdicts();
  }

  #onMessage(from: number, message: Message, nowMs: number): void {
    if (message.type === 'request') return this.#recovery.answerRequest(from, message, nowMs);
    if (message.type === 'certificate') return this.#onCertificate(from, message.certificate);
    if (message.vote.signer !== from || !isWellFormed(message.vote)) {
      return this.#out.reject(from, `a misshapen ${message.vote.kind}, or another validator's`);
    }
    if (message.type === 'proposal') this.#onProposal(from, message);
    else this.#onVote(from, message.vote, nowMs);
  }

  /** A certificate counts however far ahead it is, and stands on its own signatures. */
  #onCertificate(from: number, certificate: Certificate<VoteKind>): void {
    if (!this.#rounds.lacks(certificate)) return;
    if (isWellFormed(certificate) && this.context.epoch.verifyCertificate(certificate))
      this.#accept(certificate);
    else this.#out.reject(from, 'a certificate that no quorum signed');
  }

  #onProposal(from: number, { block, vote }: Proposal): void {
    if (vote.kind !== 'vote' || vote.digest !== block.digest || vote.height !== block.height) {
      return this.#out.reject(from, 'a proposal whose vote is for another block');
    }
    if (this.#chain.awaits(block.digest)) {
      this.#chain.add(block, 'peer');
      this.#hasNews = true;
    }
    const round = this.#roundToCountIn(vote.round);
    if (round === undefined || from !== this.#leaderOf(vote.round)) return;
    if (round.proposal !== null) {
      // The tally reports it if it differs. Its body is fetched if it wins.
      round.votes.add(vote, from);
    } else if (this.context.epoch.verifyVote(vote)) {
      round.proposal = block.header;
      round.votes.addVerified(vote);
      if (metadataOf(block.header)?.round === round.number) this.#chain.add(block, 'peer');
      this.#hasNews = true;
    } else {
      this.#out.reject(from, 'a proposal with a bad signature');
    }
    this.#count(round, 'vote');
  }

  #onVote(from: number, vote: Vote<VoteKind>, nowMs: number): void {
    if (vote.kind === 'empty-vote' && vote.round < this.#current.number) {
      // The last votes of a round that just ended are merely late, and their signers need no help.
      const justEnded =
        vote.round === this.#current.number - 1 && nowMs - this.#enteredAtMs < this.#timeoutMs / 2;
      if (!justEnded) this.#recovery.answerStraggler(from, nowMs);
    }
    const round = this.#roundToCountIn(vote.round);
    if (round?.tallyOf(vote.kind).add(vote, from)) this.#count(round, vote.kind);
  }

  /** A vote can open only a round near the current one. Older ones that are open keep counting until final. */
  #roundToCountIn(number: number): Round | undefined {
    const isNear = Math.abs(number - this.#current.number) <= this.options.roundWindow;
    return isNear && number > this.#rounds.final.round
      ? this.#rounds.open(number)
      : this.#rounds.find(number);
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

    const round = this.#current;
    const vote = round.ownVote;
    const block = vote && this.#chain.find(subjectOf(vote).digest);
    if (vote && block) {
      round.proposal = block.header;
      const isOurs = this.#leaderOf(round.number) === this.context.self;
      this.#out.broadcast(isOurs ? { type: 'proposal', block, vote } : { type: 'vote', vote }, 'resend');
    }
    this.#recovery.resend(round);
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

  #leaderOf(round: number): number {
    return this.#leaders(0, round);
  }

  get #timeoutMs(): number {
    const { baseTimeoutMs } = this.context;
    const capMs = Math.max(baseTimeoutMs, MAX_TIMEOUT_MS);
    return backoffMs(baseTimeoutMs, this.#timeouts, this.options.timeoutGrowth, capMs);
  }
}

type Subject = Pick<BlockRef, 'height' | 'digest'>;

const RULE_OF_CERTIFICATE = { vote: 'notarize', 'empty-vote': 'skip', finalize: 'finalize' } as const;
