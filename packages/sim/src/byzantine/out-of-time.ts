/** The strategies that speak of the wrong time: a stale parent, old rounds, or rounds far ahead. */
import type { Block, Digest, Vote } from '@consensus-engines/core';
import { alter, rivalOf } from './forgery.js';
import type { Tactic, Traitor } from './traitor.js';

const ARCHIVED_MESSAGES = 256;
const FLOOD_PER_VOTE = 6;

/** Builds on its parent's parent, offers a fresh block where one is locked, and hides its lock in round changes. */
export function fork(traitor: Traitor): Tactic {
  const { testing } = traitor.plot;
  /** The first request of each kind to change round. Sent again for a later round, it understates what we hold. */
  const firstRequests = new Map<string, { readonly message: unknown; readonly vote: Vote }>();
  let built: { readonly digest: Digest; round?: number } | null = null;

  function onStaleParent(block: Block): Block | null {
    const sibling = traitor.block(block.header.parent)?.header;
    if (sibling === undefined) return null;
    const metadata = testing.forkMetadata?.(block.header, sibling, traitor);
    // Where messages go by height, only a block that keeps its height gets as far as the check of its parent.
    return metadata === undefined
      ? alter(block, { parent: sibling.parent })
      : alter(block, { parent: sibling.parent, height: sibling.height, metadata });
  }

  return {
    onEvent(event) {
      if (event.type === 'built') built = { digest: event.block.digest };
      return event;
    },
    onSend(outgoing) {
      const { to, message, vote, proposal } = outgoing;
      if (vote !== null && proposal !== null) {
        const isFresh = built?.digest === proposal.digest && (built.round ??= vote.round) === vote.round;
        const forged = isFresh ? onStaleParent(proposal) : rivalOf(proposal, traitor.self);
        if (forged !== null) return traitor.lie(to, traitor.repropose(outgoing, forged));
      } else if (vote !== null && outgoing.changesRound) {
        const first = firstRequests.get(vote.kind);
        if (first === undefined) firstRequests.set(vote.kind, { message, vote });
        else
          return traitor.send(
            to,
            traitor.resign(first.message, { ...first.vote, height: vote.height, round: vote.round }),
          );
      }
      traitor.send(to, message);
    },
  };
}

/** With each message, sends an old one of anybody's, from this epoch or an earlier one. */
export function replay(traitor: Traitor): Tactic {
  const { random, plot } = traitor;
  const { archive } = plot;
  const file = (message: unknown): void => {
    archive[archive.length < ARCHIVED_MESSAGES ? archive.length : random.below(archive.length)] = message;
  };
  return {
    onEvent(event) {
      if (event.type === 'message') file(event.message);
      return event;
    },
    onSend({ to, message }) {
      traitor.send(to, message);
      if (archive.length > 0) traitor.lie(traitor.others, random.pick(archive));
      file(message);
    },
  };
}

/** Follows each signed message with copies for rounds and heights to come, near and far, all correctly signed. */
export function flood(traitor: Traitor): Tactic {
  const { random, others } = traitor;
  const leap = (): number => 1 + random.below(random.pick([4, 100, 10_000, 2 ** 40]));
  return {
    onSend({ to, message, vote }) {
      traitor.send(to, message);
      for (let copy = 0; vote !== null && copy < FLOOD_PER_VOTE; copy++) {
        const height = vote.height > 0 && random.chance(0.3) ? vote.height + leap() : vote.height;
        traitor.lie(others, traitor.resign(message, { ...vote, height, round: vote.round + leap() }));
      }
    },
  };
}
