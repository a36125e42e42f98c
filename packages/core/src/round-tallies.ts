import type { Epoch } from './epoch.js';
import { Tally, type Witness } from './tally.js';
import type { Vote } from './vote.js';

/** How many rounds on each side of the current one a validator can be the first to vote in. */
const MAX_STRAY_ROUNDS = 2;

/** One height's tallies for one kind of vote, by round. Votes for other rounds count too, within a bound. */
export class RoundTallies<Kind extends string> {
  readonly #tallies = new Map<number, Tally<Kind>>();
  /** By signer: the rounds that it opened while they lay ahead, and how many it opened behind. */
  readonly #strays = new Map<number, { ahead: number[]; behind: number }>();

  constructor(
    private readonly epoch: Epoch,
    private readonly witness: Witness,
  ) {}

  /** Votes held in all rounds. */
  get size(): number {
    let size = 0;
    for (const tally of this.#tallies.values()) size += tally.size;
    return size;
  }

  /** The tally of a round, if it has one yet. */
  get(round: number): Tally<Kind> | undefined {
    return this.#tallies.get(round);
  }

  /** The tally of a round that this node has reached. */
  open(round: number): Tally<Kind> {
    let tally = this.#tallies.get(round);
    if (tally === undefined) this.#tallies.set(round, (tally = new Tally(this.epoch, this.witness)));
    return tally;
  }

  /**
   * The tally for a peer's vote, or null if its signer has opened too many rounds already.
   * The signer must be beyond doubt: it sent the vote itself, or the signature was checked.
   */
  admit({ round, signer }: Vote<Kind>, currentRound: number): Tally<Kind> | null {
    if (round === currentRound || this.#tallies.has(round)) return this.open(round);
    const strays = this.#strays.get(signer) ?? { ahead: [], behind: 0 };
    this.#strays.set(signer, strays);
    strays.ahead = strays.ahead.filter((opened) => opened > currentRound);
    const count = round > currentRound ? strays.ahead.length : strays.behind;
    if (count >= MAX_STRAY_ROUNDS) return null;
    if (round > currentRound) strays.ahead.push(round);
    else strays.behind += 1;
    return this.open(round);
  }
}
