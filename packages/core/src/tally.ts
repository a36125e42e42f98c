import { equalBytes } from './bytes.js';
import type { Epoch } from './epoch.js';
import { invariant } from './errors.js';
import { type Evidence, evidenceFrom } from './evidence.js';
import { type Certificate, sameStatement, type Verified, type Vote } from './vote.js';

/** Where a tally reports misconduct. An `Outbox` is one. */
export interface Witness {
  evidence(evidence: Evidence): void;
  reject(from: number, reason: string): void;
}

interface Ballot<Kind extends string> {
  readonly vote: Vote<Kind>;
  /** Who delivered it, and so who is to blame for a bad signature. */
  readonly from: number;
  /** A signature that passed only `together` with others may be bad alone, if another cancels it. */
  checked: 'no' | 'together' | 'alone';
  convicted: boolean;
}

/** The ballots that agree on one statement. */
interface Group<Kind extends string> {
  readonly statement: Vote<Kind>;
  ballots: Ballot<Kind>[];
  /** Counts unchecked ballots too. */
  weight: number;
}

function checkedVotes<Kind extends string>({ ballots }: Group<Kind>): Vote<Kind>[] {
  return ballots.filter(({ checked }) => checked !== 'no').map(({ vote }) => vote);
}

/**
 * Counts the votes of one slot, one per validator, by weight.
 *
 * Signatures are checked only when an answer depends on them, and as one aggregate where the scheme
 * allows. A forged vote therefore waits unchecked, but never counts and never keeps out the real one.
 */
export class Tally<Kind extends string = string> {
  readonly #epoch: Epoch;
  readonly #witness: Witness;
  readonly #ballots = new Map<number, Ballot<Kind>>();
  #groups: Group<Kind>[] = [];
  #weight = 0;
  #certificate: Verified<Certificate<Kind>> | null = null;

  constructor(epoch: Epoch, witness: Witness) {
    this.#epoch = epoch;
    this.#witness = witness;
  }

  /** Votes held, checked or not. */
  get size(): number {
    return this.#ballots.size;
  }

  /** Takes a vote that validator `from` delivered. False for a repeat, a conflict or a stranger. */
  add(vote: Vote<Kind>, from: number): boolean {
    return this.#add({ vote, from, checked: 'no', convicted: false });
  }

  /** Takes our own vote, or one that was checked already. */
  addVerified(vote: Verified<Vote<Kind>>): boolean {
    return this.#add({ vote, from: vote.signer, checked: 'alone', convicted: false });
  }

  /** The certificate of the statement that a quorum signed, if one has. */
  certificate(): Verified<Certificate<Kind>> | null {
    const { quorumWeight } = this.#epoch.validators;
    if (this.#certificate !== null || this.#weight < quorumWeight) return this.#certificate;
    const group = this.#groups.find(({ weight }) => weight >= quorumWeight);
    if (group === undefined) return null;
    const parts = this.#check(group, quorumWeight);
    if (group.weight < quorumWeight) return null;
    const certificate = this.#epoch.combine(parts);
    invariant(certificate !== null, 'checked votes of distinct signers combine');
    return (this.#certificate = certificate as Verified<Certificate<Kind>>);
  }

  /** Whether validators of at least this weight voted, for whatever values. */
  reaches(weight: number): boolean {
    if (this.#weight < weight) return false;
    for (const group of this.#groups) this.#check(group, weight);
    return this.#weight >= weight;
  }

  /** The good votes, each checked alone and so fit to pass on. This may drop some that `reaches` counted. */
  votes(): Verified<Vote<Kind>>[] {
    return [...this.#ballots.values()]
      .filter((ballot) => this.#checkAlone(ballot))
      .map(({ vote }) => vote as Verified<Vote<Kind>>);
  }

  /** The good votes joined by statement, for a quorum that need not agree. This may drop some that `reaches` counted. */
  aggregates(): Certificate<Kind>[] {
    return this.#groups.flatMap((group) => {
      const good = this.#check(group, Infinity);
      return (good.length > 0 ? this.#epoch.combine(good) : null) ?? [];
    });
  }

  /** A validator's vote as it arrived, perhaps unchecked. */
  peek(signer: number): Vote<Kind> | undefined {
    return this.#ballots.get(signer)?.vote;
  }

  /** The validators whose vote has not come. */
  missing(): number[] {
    return this.#epoch.validators.indexes.filter((index) => !this.#ballots.has(index));
  }

  #add(ballot: Ballot<Kind>): boolean {
    const { vote } = ballot;
    const weight = this.#epoch.validators.weightOf(vote.signer);
    if (weight === 0 || vote.signature.length !== this.#epoch.scheme.signatureBytes) {
      this.#witness.reject(ballot.from, `${vote.kind} with an unknown signer or a misshapen signature`);
      return false;
    }
    const earlier = this.#ballots.get(vote.signer);
    if (earlier !== undefined && this.#keepsItsPlace(earlier, ballot)) return false;

    let group = this.#groups.find(({ statement }) => sameStatement(statement, vote));
    if (group === undefined) this.#groups.push((group = { statement: vote, ballots: [], weight: 0 }));
    group.ballots.push(ballot);
    group.weight += weight;
    this.#weight += weight;
    this.#ballots.set(vote.signer, ballot);
    return true;
  }

  /** Settles two ballots in one validator's name. The earlier one stays unless it is forged. */
  #keepsItsPlace(earlier: Ballot<Kind>, later: Ballot<Kind>): boolean {
    const agrees = sameStatement(earlier.vote, later.vote);
    if (earlier.convicted || (agrees && equalBytes(earlier.vote.signature, later.vote.signature)))
      return true;
    if (!this.#checkAlone(earlier)) return false;
    if (agrees) return true;
    if (later.checked === 'alone' || this.#epoch.verifyVote(later.vote)) {
      earlier.convicted = true;
      this.#witness.evidence(evidenceFrom('equivocation', earlier.vote, later.vote));
    } else {
      this.#witness.reject(later.from, `${later.vote.kind} with a bad signature`);
    }
    return true;
  }

  /** Checks a group's ballots until the good ones weigh `enough`, and returns those, ready to combine. */
  #check(group: Group<Kind>, enough: number): (Vote<Kind> | Certificate<Kind>)[] {
    const { validators, scheme } = this.#epoch;
    const unchecked = group.ballots.filter(({ checked }) => checked === 'no');
    let weight = group.weight;
    for (const { vote } of unchecked) weight -= validators.weightOf(vote.signer);

    if (scheme.aggregation && unchecked.length > 1 && weight < enough) {
      const aggregate = this.#epoch.combine(unchecked.map(({ vote }) => vote));
      if (aggregate !== null && this.#epoch.verifySignatures(aggregate)) {
        // Aggregating many signatures costs more than verifying the sum, so it is done once.
        const parts = [aggregate, ...checkedVotes(group)];
        for (const ballot of unchecked) ballot.checked = 'together';
        return parts;
      }
    }
    for (const ballot of unchecked) {
      if (weight >= enough) break;
      if (this.#checkAlone(ballot)) weight += validators.weightOf(ballot.vote.signer);
    }
    return checkedVotes(group);
  }

  #checkAlone(ballot: Ballot<Kind>): boolean {
    if (ballot.checked === 'alone' || this.#epoch.verifyVote(ballot.vote)) {
      ballot.checked = 'alone';
      return true;
    }
    this.#discard(ballot);
    return false;
  }

  #discard(ballot: Ballot<Kind>): void {
    const { vote } = ballot;
    const group = this.#groups.find(({ ballots }) => ballots.includes(ballot));
    invariant(group !== undefined, 'every ballot is in a group');
    const weight = this.#epoch.validators.weightOf(vote.signer);
    group.ballots = group.ballots.filter((other) => other !== ballot);
    group.weight -= weight;
    this.#weight -= weight;
    this.#ballots.delete(vote.signer);
    this.#groups = this.#groups.filter(({ ballots }) => ballots.length > 0);
    // Those that passed together with it may have passed only because of it.
    for (const other of group.ballots) {
      if (ballot.checked === 'together' && other.checked === 'together') other.checked = 'no';
    }
    this.#witness.reject(ballot.from, `${vote.kind} with a bad signature`);
  }
}
