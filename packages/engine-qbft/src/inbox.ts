import {
  type Block,
  type Certificate,
  type Digest,
  type Epoch,
  equalBytes,
  evidenceFrom,
  HighestRounds,
  type Outbox,
  sameStatement,
  Tally,
  type Verified,
  type Vote,
} from '@consensus-engines/core';
import { flawInProposal, flawInRoundChange } from './justification.js';
import type { Decided, Message, Phase, Prepared, Proposal, RoundChange } from './messages.js';
import { HIDDEN_COMMIT, hidesCommit } from './proofs.js';
import type { LogRecord } from './records.js';

/** Votes are stored this far ahead. Beyond it, only each signer's highest RoundChange is. */
const MAX_ROUNDS_AHEAD = 2;

interface RoundVotes {
  readonly prepare: Tally<Phase>;
  readonly commit: Tally<Phase>;
  readonly roundChange: Tally<'round-change'>;
}

/** Admits the messages of one height: each member's first valid one per type and round, within bounds. */
export class Inbox {
  /** Only blocks that were accepted, prepared or committed. */
  readonly blocks = new Map<Digest, Block>();
  /** What RoundChanges have shown to be prepared, by prepared round. */
  readonly prepared = new Map<number, Prepared>();
  committed: Certificate<'commit'> | null = null;
  /** The largest rounds that more than F of the weight, and a quorum, have asked for or passed. */
  askedByHonest = 0;
  askedByQuorum = 0;

  readonly #rounds = new Map<number, RoundVotes>();
  readonly #highest: HighestRounds<Verified<Vote<'round-change'>>>;
  readonly #convicted = new Set<number>();
  #round = 0;

  constructor(
    private readonly epoch: Epoch,
    private readonly out: Outbox<Message, LogRecord>,
  ) {
    this.#highest = new HighestRounds(epoch.validators);
  }

  get size(): number {
    let size = this.blocks.size + this.#highest.claimsFrom(0).length;
    for (const { prepare, commit, roundChange } of this.#rounds.values()) {
      size += prepare.size + commit.size + roundChange.size;
    }
    return size;
  }

  at(round: number): RoundVotes {
    let votes = this.#rounds.get(round);
    if (votes === undefined) {
      const { epoch, out } = this;
      votes = {
        prepare: new Tally(epoch, out),
        commit: new Tally(epoch, out),
        roundChange: new Tally(epoch, out),
      };
      this.#rounds.set(round, votes);
    }
    return votes;
  }

  /** Moves the window, and tallies the RoundChanges that were beyond it. */
  enter(round: number): void {
    this.#round = round;
    for (const vote of this.#highest.claimsFrom(round)) {
      if (this.#isNear(vote.round)) this.at(vote.round).roundChange.addVerified(vote);
    }
  }

  /** The validators that have not asked for a round or a later one. */
  notAskingFor(round: number): number[] {
    return this.#highest.below(round);
  }

  /** Whether to accept a Proposal. A bad copy is not remembered, so it cannot keep out a good one. */
  admitsProposal(proposal: Proposal, from: number, leader: number, accepted: Proposal | null): boolean {
    const { vote } = proposal;
    const rival = accepted?.vote.round === vote.round ? accepted.vote : null;
    if (vote.round < this.#round || (rival !== null && sameStatement(rival, vote))) return false;

    let flaw: string | null;
    if (vote.signer !== leader) flaw = "another signer than the round's leader";
    else if (!this.epoch.verifyVote(vote)) flaw = 'a bad signature';
    else if (rival === null) flaw = flawInProposal(proposal, this.epoch, (other) => this.#isSigned(other));
    else {
      this.#convict('equivocation', rival, vote);
      return false;
    }
    if (flaw !== null) this.out.reject(from, `Proposal with ${flaw}`, 'accept');
    return flaw === null;
  }

  addVote(vote: Vote<Phase>, from: number): void {
    if (!this.#isNear(vote.round) || !this.at(vote.round)[vote.kind].add(vote, from)) return;
    if (vote.kind !== 'commit') return;
    this.#noteCommits(vote.round);
    const roundChange = this.#rounds.get(this.#highest.roundOf(vote.signer))?.roundChange.peek(vote.signer);
    if (roundChange !== undefined) this.#checkReport(roundChange, vote);
  }

  addOwnVote(vote: Verified<Vote<Phase>>): void {
    this.at(vote.round)[vote.kind].addVerified(vote);
    if (vote.kind === 'commit') this.#noteCommits(vote.round);
  }

  addRoundChange(roundChange: RoundChange, from: number, isForLeader: boolean): void {
    const { vote } = roundChange;
    if (vote.round < this.#round) return;
    const held = this.#rounds.get(vote.round)?.roundChange.peek(vote.signer);
    if (held !== undefined && sameStatement(held, vote)) return;
    if (!this.#isNear(vote.round) && vote.round <= this.#highest.roundOf(vote.signer)) return;

    const flaw = flawInRoundChange(roundChange, this.epoch, isForLeader);
    if (flaw === null) this.addValidRoundChange(roundChange);
    else this.out.reject(from, `RoundChange with ${flaw}`);
  }

  addValidRoundChange({ vote: valid, prepared }: RoundChange): void {
    const vote = valid as Verified<typeof valid>;
    if (prepared?.block) {
      const { block, certificate } = prepared;
      this.prepared.set(certificate.round, { block, certificate });
      this.blocks.set(block.digest, block);
    }
    if (this.#isNear(vote.round)) this.at(vote.round).roundChange.addVerified(vote);
    if (this.#highest.raise(vote.signer, vote.round, vote)) {
      const { faultyWeight, quorumWeight } = this.epoch.validators;
      this.askedByHonest = this.#highest.reachedBy(faultyWeight + 1);
      this.askedByQuorum = this.#highest.reachedBy(quorumWeight);
    }
    this.#checkAgainstCommits(vote);
  }

  addDecided({ certificate }: Decided, from: number): void {
    if (this.committed?.digest !== certificate.digest && !this.epoch.verifyCertificate(certificate)) {
      return this.out.reject(from, 'Decided that no quorum committed', 'decide');
    }
    this.committed ??= certificate;
    if (!this.blocks.has(certificate.digest ?? '')) this.out.sync(from, certificate.height, 'catch-up');
  }

  #isNear(round: number): boolean {
    return round <= this.#round + MAX_ROUNDS_AHEAD;
  }

  #noteCommits(round: number): void {
    const certificate = this.at(round).commit.certificate();
    if (certificate !== null) this.committed ??= { ...certificate, kind: 'commit' };
  }

  /** Checks a RoundChange inside a justification, and holds it against what its signer sent here. */
  #isSigned(vote: Vote<'round-change'>): boolean {
    const held = this.#rounds.get(vote.round)?.roundChange.peek(vote.signer);
    const agrees = held !== undefined && sameStatement(held, vote);
    if (agrees && equalBytes(held.signature, vote.signature)) return true;
    if (!this.epoch.verifyVote(vote)) return false;
    if (held !== undefined && !agrees) this.#convict('equivocation', held, vote);
    this.#checkAgainstCommits(vote);
    return true;
  }

  #checkAgainstCommits(roundChange: Vote<'round-change'>): void {
    for (const votes of this.#rounds.values()) {
      const commit = votes.commit.peek(roundChange.signer);
      if (commit !== undefined) this.#checkReport(roundChange, commit);
    }
  }

  /** The RoundChange is verified. The Commit may not be. */
  #checkReport(roundChange: Vote, commit: Vote): void {
    if (hidesCommit(roundChange, commit) && this.epoch.verifyVote(commit)) {
      this.#convict(HIDDEN_COMMIT, commit, roundChange);
    }
  }

  #convict(kind: string, first: Vote, second: Vote): void {
    if (!this.#convicted.has(first.signer)) this.out.evidence(evidenceFrom(kind, first, second));
    this.#convicted.add(first.signer);
  }
}
