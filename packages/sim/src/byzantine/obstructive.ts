/** The strategies that say nothing false, and harm by what they hold back. */
import { type Digest, Payload } from '@consensus-engines/core';
import { alter } from './forgery.js';
import type { Tactic, Traitor } from './traitor.js';

export function silent(traitor: Traitor): Tactic {
  return { onSend: () => traitor.plot.acted() };
}

/** Talks to a changing few. The others hear some of it later, when it may split them from the rest. */
export function withhold(traitor: Traitor): Tactic {
  const { random, others, context } = traitor;
  const choose = (): number[] => random.shuffled(others).slice(0, 1 + random.below(others.length - 1));
  let favoured = choose();
  return {
    onSend({ to, message }) {
      if (random.chance(0.1)) favoured = choose();
      const shunned = to.filter((peer) => !favoured.includes(peer));
      traitor.send(
        to.filter((peer) => favoured.includes(peer)),
        message,
      );
      if (shunned.length === 0) return;
      traitor.plot.acted();
      if (!random.chance(0.25)) return;
      const late = random.pick(shunned);
      traitor.after(context.baseTimeoutMs * 2 * random.next(), () => traitor.send([late], message));
    },
  };
}

/** Leads with blocks that hold no transactions. */
export function censor(traitor: Traitor): Tactic {
  const unannounced = new Set<Digest>();
  return {
    onEvent(event) {
      if (event.type === 'verified') return unannounced.delete(event.digest) ? null : event;
      if (event.type !== 'built' || event.block.payload.count === 0) return event;
      const block = alter(event.block, {}, Payload.of([]));
      // The host builds only on blocks that it knows.
      unannounced.add(block.digest);
      traitor.verify(block);
      traitor.plot.acted();
      return { ...event, block };
    },
  };
}

/** Proposes just before followers would give up on it, and dawdles over everything else. */
export function slow(traitor: Traitor): Tactic {
  const { random, context } = traitor;
  return {
    onSend({ to, message, proposal }) {
      const share = proposal === null ? 0.3 * random.next() : 0.7 + 0.2 * random.next();
      traitor.plot.acted();
      traitor.after(share * context.baseTimeoutMs, () => traitor.send(to, message));
    },
  };
}
