import type { Mutant } from '@consensus-engines/sim/internal';
import { forkBelowTheLock, leapfroggingForks, restartBetweenProposals, twoProposals } from './stories.js';

export default [
  {
    name: 'votes again in the view of its last vote',
    file: 'src/voting.ts',
    find: 'view <= state.durable.lastVoted',
    replace: 'view < state.durable.lastVoted',
    caughtBy: { run: twoProposals },
  },
  {
    name: 'Fast commits without consecutive views',
    engine: 'hotstuff:fast',
    file: 'src/rules/rule-set.ts',
    find: 'view === first.view + position',
    replace: 'view >= first.view + position',
    caughtBy: { run: leapfroggingForks },
  },
  {
    name: 'chained votes despite its lock',
    file: 'src/rules/chained.ts',
    find: 'ballot.qc.round > lock.view || ballot.descendsFrom(lock.digest)',
    replace: 'true',
    caughtBy: { run: (engine) => forkBelowTheLock(engine, 3) },
  },
  {
    name: 'simple votes despite its lock',
    engine: 'hotstuff:simple',
    file: 'src/rules/simple.ts',
    find: 'ballot.qc.round >= lock.view',
    replace: 'true',
    caughtBy: { run: (engine) => forkBelowTheLock(engine, 3) },
  },
  {
    name: 'Fast votes for a QC below the reports',
    engine: 'hotstuff:fast',
    file: 'src/rules/fast.ts',
    find: 'qc.round >= highestReport(tc)',
    replace: 'true',
    caughtBy: { run: (engine) => forkBelowTheLock(engine, 2) },
  },
  {
    name: 'forgets its last vote on a restart',
    file: 'src/state.ts',
    find: '{ ...this.durable }',
    replace: '{ ...this.durable, lastVoted: 0 }',
    caughtBy: { run: restartBetweenProposals },
  },
  {
    name: 'sends votes to the next leader alone',
    file: 'src/counting.ts',
    find: 'state.options.relay && leader !== next',
    replace: 'false',
    caughtBy: { scenario: { nodes: 4, network: { delay: '50ms' }, faults: [{ at: '0s', crash: [3] }] } },
  },
] satisfies Mutant[];
