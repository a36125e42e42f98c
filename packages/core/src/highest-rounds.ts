import type { ValidatorSet } from './validator-set.js';

/** Each validator's highest claimed round, with the message that claimed it. One entry each, however far ahead. */
export class HighestRounds<Claim> {
  readonly #highest = new Map<number, { readonly round: number; readonly claim: Claim }>();

  constructor(private readonly validators: ValidatorSet) {}

  /** −1 if the validator has claimed none. */
  roundOf(signer: number): number {
    return this.#highest.get(signer)?.round ?? -1;
  }

  /** The message behind `roundOf`. */
  claimOf(signer: number): Claim | undefined {
    return this.#highest.get(signer)?.claim;
  }

  /** Takes a verified claim. False unless it is above that validator's last. */
  raise(signer: number, round: number, claim: Claim): boolean {
    if (round <= this.roundOf(signer)) return false;
    this.#highest.set(signer, { round, claim });
    return true;
  }

  /** The largest round that validators of at least this weight have reached or passed, or −1. */
  reachedBy(weight: number): number {
    let sum = 0;
    for (const [signer, { round }] of [...this.#highest].sort(([, a], [, b]) => b.round - a.round)) {
      sum += this.validators.weightOf(signer);
      if (sum >= weight) return round;
    }
    return -1;
  }

  claimsFrom(round: number): Claim[] {
    return [...this.#highest.values()].filter((entry) => entry.round >= round).map(({ claim }) => claim);
  }

  /** The validators that have not reached a round. */
  below(round: number): number[] {
    return this.validators.indexes.filter((signer) => this.roundOf(signer) < round);
  }
}
