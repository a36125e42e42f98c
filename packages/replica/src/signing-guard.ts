import { ConsensusError, sameStatement, type Slot, type Statement } from '@consensus-engines/core';

export interface SignedSlot {
  readonly slot: Slot;
  readonly statement: Statement;
}

/** Remembers what was signed in each slot. It is no high-water mark, because some protocols sign for older rounds. */
export class SigningGuard {
  readonly #signed = new Map<string, SignedSlot>();
  #prunedBelow = 0;

  get prunedBelow(): number {
    return this.#prunedBelow;
  }

  /** True if the slot was free, false if it holds this very statement. Otherwise throws. */
  claim(slot: Slot, statement: Statement): boolean {
    if (slot.index < this.#prunedBelow) {
      throw refusal(statement, `its slot ${slot.name} at ${slot.index} was pruned`);
    }
    const key = `${slot.index}/${slot.name}`;
    const earlier = this.#signed.get(key)?.statement;
    if (earlier === undefined) this.#signed.set(key, { slot, statement });
    else if (!sameStatement(earlier, statement))
      throw refusal(statement, `it has signed ${describe(earlier)}`);
    return earlier === undefined;
  }

  prune(below: number): void {
    this.#prunedBelow = Math.max(this.#prunedBelow, below);
    for (const [key, { slot }] of this.#signed) if (slot.index < below) this.#signed.delete(key);
  }

  entries(): Iterable<SignedSlot> {
    return this.#signed.values();
  }
}

function describe({ kind, height, round, digest }: Statement): string {
  return `${kind} for ${digest?.slice(0, 8) ?? 'no block'} at height ${height}, round ${round}`;
}

function refusal(statement: Statement, because: string): ConsensusError {
  return new ConsensusError(
    'SIGNING_REFUSED',
    `The node refuses to sign ${describe(statement)}, because ${because}. Nothing was sent. ` +
      'Either the engine has a fault, or the data folder mixes files of different ages.',
  );
}
