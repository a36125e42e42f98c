import type { Mutant } from '@consensus-engines/sim/internal';
import {
  latePrepares,
  leaderOverrulesClaims,
  roundChangeAfterDecision,
  twoApart,
  twoPreparedBlocks,
} from './stories.js';

export default [
  {
    name: 'takes 2F + 1 for a quorum',
    file: 'src/engine.ts',
    find: 'this.#setting = {',
    replace: `const { validators } = context.epoch;
      Object.assign(validators, { quorumWeight: 2 * validators.faultyWeight + 1 });
      this.#setting = {`,
    caughtBy: { run: twoApart },
  },
  {
    name: 'forgets what it prepared on a timeout',
    file: 'src/instance.ts',
    find: 'this.#inbox.enter(round);',
    replace: 'this.#inbox.enter(round); this.#prepared = null;',
    caughtBy: { run: roundChangeAfterDecision },
  },
  {
    name: 'ignores prepared claims in a justification',
    file: 'src/justification.ts',
    find: 'if (highest === NEVER_PREPARED)',
    replace: 'if (certificate === null)',
    caughtBy: { run: leaderOverrulesClaims },
  },
  {
    name: 'takes the lowest prepared round',
    file: 'src/justification.ts',
    find: 'return Math.max(NEVER_PREPARED, ...roundChanges.map(preparedRoundOf));',
    replace: `const rounds = roundChanges.map(preparedRoundOf).filter((round) => round >= 0);
      return rounds.length > 0 ? Math.min(...rounds) : NEVER_PREPARED;`,
    caughtBy: { run: twoPreparedBlocks },
  },
  {
    name: 'commits in a past round',
    file: 'src/instance.ts',
    find: 'return this.#inbox.addVote(message.vote, from);',
    replace: `{
      this.#inbox.addVote(message.vote, from);
      const { kind, round } = message.vote;
      const late = kind === 'prepare' && round < this.#round.number && this.#inbox.at(round).prepare.certificate();
      if (!late) return;
      const vote = this.#setting.context.sign(statement('commit', this.height, round, late.digest));
      return this.#out.broadcast({ type: 'vote', vote }, 'commit');
    }`,
    caughtBy: { run: latePrepares },
  },
] satisfies Mutant[];
