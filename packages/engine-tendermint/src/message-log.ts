import {
  evidenceFrom,
  HighestRounds,
  sameStatement,
  Tally,
  type Verified,
  type Vote,
} from '@consensus-engines/core';
import type { Blocks } from './blocks.js';
import type { Height } from './height.js';
import {
  type Commit,
  NO_ROUND,
  type Polka,
  type Proposal,
  type RoundProof,
  validRoundOf,
  type VoteKind,
} from './messages.js';
import { FUTURE_VALID_ROUND } from './proofs.js';

/** Proposals and votes are stored this far ahead. Beyond it, only each validator's highest vote is. */
const MAX_ROUNDS_AHEAD = 2;

export interface RoundLog {
  proposal: Proposal | null;
  proposerConvicted: boolean;
  readonly prevote: Tally<VoteKind>;
  readonly precommit: Tally<VoteKind>;
}

/** The paper's message log for one height: it checks what arrives, bounds it, and finds the quorums in it. */
export class MessageLog {
  /** By round. Each took honest votes, so faulty validators cannot add rounds at will. */
  readonly polkas = new Map<number, Polka>();
  commit: Commit | null = null;
  /** The highest round that an honest validator is known to have reached. */
  honestRound = 0;

  readonly #height: Height;
  readonly #blocks: Blocks;
  readonly #rounds = new Map<number, RoundLog>();
  readonly #highestVotes: HighestRounds<Verified<Vote<VoteKind>>>;

  constructor(height: Height, blocks: Blocks) {
    this.#height = height;
    this.#blocks = blocks;
    this.#highestVotes = new HighestRounds(height.context.epoch.validators);
  }

  get size(): number {
    let size = this.polkas.size + this.#highestVotes.claimsFrom(0).length;
    for (const { prevote, precommit } of this.#rounds.values()) size += prevote.size + precommit.size;
    return size;
  }

  at(round: number): RoundLog {
    let log = this.#rounds.get(round);
    if (log === undefined) {
      const { context, out } = this.#height;
      const [prevote, precommit] = [
        new Tally<VoteKind>(context.epoch, out),
        new Tally<VoteKind>(context.epoch, out),
      ];
      this.#rounds.set(round, (log = { proposal: null, proposerConvicted: false, prevote, precommit }));
    }
    return log;
  }

  /** Notes that this node is in a round, and tallies the votes that were too far ahead until now. */
  enter(round: number): void {
    this.honestRound = Math.max(this.honestRound, round);
    for (const vote of this.#highestVotes.claimsFrom(round)) {
      if (this.#isNear(vote.round)) this.addVerifiedVote(vote);
    }
  }

  /** What shows a peer that `honestRound` has begun. */
  proofOfHonestRound(): Pick<RoundProof, 'votes' | 'polka'> {
    const polka = this.polkas.get(this.honestRound) ?? null;
    return { votes: polka ? [] : this.#highestVotes.claimsFrom(this.honestRound), polka };
  }

  addProposal(proposal: Proposal, from: number): void {
    const { context, out } = this.#height;
    const { vote, block, polka } = proposal;
    if (!this.#isNear(vote.round)) return;
    const log = this.at(vote.round);
    if (log.proposerConvicted || (log.proposal && sameStatement(log.proposal.vote, vote))) return;

    if (vote.signer !== this.#height.proposers.of(vote.round))
      return out.reject(from, 'proposal out of turn');
    if (!context.epoch.verifyVote(vote)) return out.reject(from, 'proposal with a bad signature');
    if (log.proposal !== null) {
      log.proposerConvicted = true;
      return out.evidence(evidenceFrom('equivocation', log.proposal.vote, vote));
    }
    if (validRoundOf(vote) >= vote.round) {
      log.proposerConvicted = true;
      return out.evidence(evidenceFrom(FUTURE_VALID_ROUND, vote));
    }
    if (vote.digest !== block.digest) return out.reject(from, 'proposal with another block than it signs');
    if (!this.#citesItsPolka(proposal))
      return out.reject(from, 'proposal without the polka of its valid round');

    if (polka !== null) this.#notePolka(polka);
    this.#blocks.add(block);
    log.proposal = proposal;
  }

  addVote(vote: Vote<VoteKind>, from: number): void {
    this.#noteRoundOf(vote, from);
    this.#tally(vote, from);
  }

  addVerifiedVote(vote: Verified<Vote<VoteKind>>): void {
    const tally = this.at(vote.round)[vote.kind];
    if (tally.addVerified(vote)) this.#noteQuorum(tally);
  }

  /** A certificate stands on its own signatures, whatever its signers have told this node. */
  addPolka(polka: Polka, from: number): void {
    if (this.polkas.has(polka.round)) return;
    if (this.#isSound(polka)) this.#notePolka(polka);
    else this.#height.out.reject(from, 'polka that no quorum signed for this height');
  }

  addCommit(commit: Commit, from: number): void {
    if (this.commit !== null) return;
    if (this.#isSound(commit)) this.commit = commit;
    else this.#height.out.reject(from, 'commit that no quorum signed for this height');
  }

  addRoundProof({ round, votes, polka }: RoundProof, from: number): void {
    const { number, context, out } = this.#height;
    if (round <= this.honestRound) return;
    if (votes.length > context.epoch.validators.size || votes.some(({ height }) => height !== number)) {
      return out.reject(from, 'round proof with votes that do not belong in it');
    }
    if (polka !== null) this.addPolka(polka, from);
    // The first pass moves the window, so that the second can store the votes however far ahead they were.
    for (const vote of votes) this.#noteRoundOf(vote, from);
    for (const vote of votes) this.#tally(vote, from);
  }

  #isNear(round: number): boolean {
    return round <= this.honestRound + MAX_ROUNDS_AHEAD;
  }

  #isSound(certificate: Polka | Commit): boolean {
    const { number, context } = this.#height;
    return certificate.height === number && context.epoch.verifyCertificate(certificate);
  }

  #citesItsPolka({ vote, polka }: Proposal): boolean {
    if (polka === null) return validRoundOf(vote) === NO_ROUND;
    return polka.round === validRoundOf(vote) && polka.digest === vote.digest && this.#isSound(polka);
  }

  #tally(vote: Vote<VoteKind>, from: number): void {
    if (!this.#isNear(vote.round)) return;
    const tally = this.at(vote.round)[vote.kind];
    if (tally.add(vote, from)) this.#noteQuorum(tally);
  }

  /** The count behind L55: prevotes and precommits together, each validator once. */
  #noteRoundOf(vote: Vote<VoteKind>, from: number): void {
    const { context, out } = this.#height;
    if (vote.round <= this.honestRound || vote.round <= this.#highestVotes.roundOf(vote.signer)) return;
    if (!context.epoch.verifyVote(vote))
      return out.reject(from, 'vote for a later round with a bad signature');
    this.#highestVotes.raise(vote.signer, vote.round, vote);
    const reached = this.#highestVotes.reachedBy(context.epoch.validators.faultyWeight + 1);
    this.honestRound = Math.max(this.honestRound, reached);
  }

  #noteQuorum(tally: Tally<VoteKind>): void {
    const certificate = tally.certificate();
    if (certificate === null || certificate.digest === null) return;
    if (certificate.kind === 'precommit') this.commit ??= { ...certificate, kind: 'precommit' };
    else if (!this.polkas.has(certificate.round)) this.#notePolka({ ...certificate, kind: 'prevote' });
  }

  #notePolka(polka: Polka): void {
    this.polkas.set(polka.round, polka);
    this.honestRound = Math.max(this.honestRound, polka.round);
  }
}
