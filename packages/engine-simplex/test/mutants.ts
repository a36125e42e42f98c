import { runScript } from '@consensus-engines/sim';
import type { Mutant } from '@consensus-engines/sim/internal';
import { bothCertificates, restartAfterGivingUp, unprovenGap } from './stories.js';

const told = ({ options, script }) => ({ run: async (engine) => runScript({ engine, ...options }, script) });

export default [
  {
    name: 'finalizes after an empty vote',
    file: 'src/engine.ts',
    find: "if (kind !== 'vote' && round.ownOutcome !== null) return;",
    replace: "if (kind === 'empty-vote' && round.ownOutcome !== null) return;",
    caughtBy: told(bothCertificates),
  },
  {
    name: 'omits the skipped-round check',
    file: 'src/rounds.ts',
    find: 'this.highestUnskippable() <= parentRound && ',
    replace: '',
    caughtBy: told(unprovenGap),
  },
  {
    name: 'takes 2F + 1 for a quorum',
    file: 'src/rounds.ts',
    find: 'this.#epoch = epoch;',
    replace: `this.#epoch = epoch;
      Object.assign(epoch.validators, { quorumWeight: 2 * epoch.validators.faultyWeight + 1 });`,
    caughtBy: {
      scenario: `
        nodes: 6
        network: { delay: 50ms }
        faults: [{ at: 0s, until: 15s, partition: [[0, 1, 2], [3, 4, 5]] }]`,
    },
  },
  {
    name: 'does not log an empty vote',
    file: 'src/engine.ts',
    find: "this.#out.persist({ type: 'vote', vote }, round.number);",
    replace: "if (kind !== 'empty-vote') this.#out.persist({ type: 'vote', vote }, round.number);",
    caughtBy: told(restartAfterGivingUp),
  },
  {
    name: 'stops the timer on voting',
    file: 'src/engine.ts',
    find: "this.#cast('vote', round, proposal, 'vote');",
    replace: "this.#cast('vote', round, proposal, 'vote'); this.#out.cancelTimer('round');",
    caughtBy: {
      scenario: `
        network: { delay: 50ms }
        faults:
          - { at: 0s, until: 40ms, drop: { from: [1], to: [2, 3] } }
          - { at: 30ms, crash: [1] }`,
    },
  },
] satisfies Mutant[];
