import type { Certificate, Epoch, Vote } from '@consensus-engines/core';
import type { Chain } from './chain.js';
import { isWellFormed, type Message, type Out, type Proposal, type VoteKind } from './messages.js';
import { metadataOf } from './metadata.js';
import type { Recovery } from './recovery.js';
import type { Rounds } from './rounds.js';

/** What a message can bring that the rules care about. Most votes bring nothing. */
export type News = Certificate<VoteKind> | 'proposal' | null;

/** Checks and files what peers send. It drops what adds nothing before it verifies anything. */
export class Inbox {
  constructor(
    private readonly epoch: Epoch,
    private readonly rounds: Rounds,
    private readonly chain: Chain,
    private readonly recovery: Recovery,
    private readonly out: Out,
  ) {}

  receive(from: number, message: Message, nowMs: number): News {
    if (message.type === 'certificate') return this.#onCertificate(from, message.certificate);
    if (message.type === 'request') {
      this.recovery.answerRequest(from, message, nowMs);
      return null;
    }
    // Only certificates are relayed, so nobody can crowd a tally with votes in other names.
    if (message.vote.signer !== from || !isWellFormed(message.vote)) {
      return this.#reject(from, `a misshapen ${message.vote.kind}, or another validator's`);
    }
    return message.type === 'vote' ? this.#onVote(message.vote, nowMs) : this.#onProposal(message);
  }

  /** A certificate counts however far ahead it is, and stands on its own signatures. */
  #onCertificate(from: number, certificate: Certificate<VoteKind>): News {
    if (!this.rounds.lacks(certificate)) return null;
    if (isWellFormed(certificate) && this.epoch.verifyCertificate(certificate)) return certificate;
    return this.#reject(from, 'a certificate that no quorum signed');
  }

  #onVote(vote: Vote<VoteKind>, nowMs: number): News {
    if (vote.kind === 'empty-vote') this.recovery.answerEmptyVote(vote, nowMs);
    const round = this.rounds.admit(vote.round);
    return round?.tallyOf(vote.kind).add(vote, vote.signer) ? this.rounds.assemble(round, vote.kind) : null;
  }

  #onProposal({ block, vote }: Proposal): News {
    const from = vote.signer;
    if (vote.kind !== 'vote' || vote.digest !== block.digest || vote.height !== block.height) {
      return this.#reject(from, 'a proposal whose vote is for another block');
    }
    // A block that is being fetched is vouched for already, even if its round is over or had another.
    if (this.chain.awaits(block.digest)) this.chain.add(block, 'peer');
    const round = this.rounds.admit(vote.round);
    if (round?.leader !== from) return 'proposal';

    if (round.proposal !== null) {
      // The tally reports it if it differs from the first. Its body is fetched if it wins.
      round.votes.add(vote, from);
    } else if (this.epoch.verifyVote(vote)) {
      round.proposal = block.header;
      round.votes.addVerified(vote);
      if (metadataOf(block.header)?.round === round.number) this.chain.add(block, 'peer');
    } else {
      this.#reject(from, 'a proposal with a bad signature');
    }
    return this.rounds.assemble(round, 'vote') ?? 'proposal';
  }

  #reject(from: number, reason: string): null {
    this.out.reject(from, reason);
    return null;
  }
}
