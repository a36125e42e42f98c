import type { Mutant } from '@consensus-engines/sim/internal';
import { leftBehind, rivalAfterDecision, rivalAfterRestart, splitLocks, stalePolka } from './stories.js';

const L29 = 'locked.round <= polka.round || locked.digest === block.digest';

export default [
  {
    name: 'ignores its lock on a fresh proposal',
    file: 'src/algorithm.ts',
    find: 'state.locked.digest === block.digest',
    replace: 'true',
    caughtBy: { run: rivalAfterDecision },
  },
  {
    name: 'forgets its lock on restart',
    file: 'src/state.ts',
    find: 'this.locked = { digest, round };',
    replace: 'this.locked = null;',
    caughtBy: { run: rivalAfterRestart },
  },
  {
    name: 'accepts any valid round',
    file: 'src/algorithm.ts',
    find: L29,
    replace: 'true',
    caughtBy: { run: stalePolka },
  },
  {
    name: 'never prevotes against its lock',
    file: 'src/algorithm.ts',
    find: L29,
    replace: 'locked.digest === block.digest',
    caughtBy: { run: splitLocks },
  },
  {
    name: 'skips only above F + 1',
    file: 'src/message-log.ts',
    find: 'faultyWeight + 1',
    replace: 'faultyWeight + 2',
    caughtBy: { run: leftBehind },
  },
] satisfies Mutant[];
