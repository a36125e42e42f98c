/** The strategies that sign twice for one slot, and so leave evidence. */
import type { Digest, Vote } from '@consensus-engines/core';
import { phantomOf, rivalOf } from './forgery.js';
import type { Outgoing, Tactic, Traitor } from './traitor.js';

interface Split {
  readonly original: Digest;
  readonly rival: Digest;
  /** The validators who are shown the rival. */
  readonly deceived: ReadonlySet<number>;
}

/** Shows each half of the validators its own block, and backs both with votes. At times a witness sees both. */
export function equivocate(traitor: Traitor): Tactic {
  const { random } = traitor;
  let split: Split | null = null;

  function sendBoth({ to, message }: Outgoing, forged: unknown, { deceived }: Split): void {
    traitor.send(
      to.filter((peer) => !deceived.has(peer)),
      message,
    );
    traitor.lie(
      to.filter((peer) => deceived.has(peer)),
      forged,
    );
  }

  return {
    onSend(outgoing) {
      const { to, message, vote, proposal } = outgoing;
      if (proposal !== null && to.length > 0) {
        const rival = rivalOf(proposal, traitor.self);
        const forged = traitor.repropose(outgoing, rival);
        const hasWitness = split === null || random.chance(0.5);
        if (split?.original !== proposal.digest) {
          const parity = random.below(2);
          const deceived = new Set(random.shuffled(to).filter((_, place) => place % 2 === parity));
          split = { original: proposal.digest, rival: rival.digest, deceived };
        }
        sendBoth(outgoing, forged, split);
        const witness = random.pick(to);
        if (hasWitness) traitor.lie([witness], split.deceived.has(witness) ? message : forged);
      } else if (split !== null && vote?.digest === split.original && !outgoing.changesRound) {
        sendBoth(outgoing, traitor.resign(message, { ...vote, digest: split.rival }), split);
      } else {
        traitor.send(to, message);
      }
    },
  };
}

/** Casts every vote twice, and votes for each proposal on sight, in every phase, whatever it has locked. */
export function doubleVote(traitor: Traitor): Tactic {
  const { definition, testing } = traitor.plot;
  /** The last vote for a block in each phase, as a pattern for more. */
  const patterns = new Map<string, { readonly message: unknown; readonly vote: Vote }>();

  function voteTwice(to: readonly number[], message: unknown, vote: Vote): void {
    const second = traitor.resign(message, { ...vote, digest: phantomOf(vote.digest) });
    const reversed = to.filter(() => traitor.random.chance(0.25));
    traitor.lie(reversed, second);
    traitor.send(to, message);
    traitor.lie(
      to.filter((peer) => !reversed.includes(peer)),
      second,
    );
  }

  return {
    onEvent(event) {
      if (event.type !== 'message') return event;
      const { proposes, height, round } = definition.describe(event.message);
      if (proposes === undefined) return event;
      for (const pattern of patterns.values()) {
        const vote = traitor.sign({ ...pattern.vote, height, round, digest: proposes });
        voteTwice(traitor.others, testing.withVote(pattern.message, vote), vote);
      }
      return event;
    },
    onSend({ to, message, vote, changesRound }) {
      const isBallot = vote?.digest && !changesRound && definition.slotOf(vote) !== null;
      if (!isBallot || definition.describe(message).proposes !== undefined) return traitor.send(to, message);
      patterns.set(vote.kind, { message, vote });
      voteTwice(to, message, vote);
    },
  };
}
