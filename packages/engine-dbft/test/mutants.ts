import type { Mutant } from '@consensus-engines/sim/internal';
import * as stories from './stories.js';

export default [
  {
    name: 'takes 2F + 1 for a quorum',
    file: 'src/engine.ts',
    find: 'const out = new Outbox<Message, LogRecord>();',
    replace: `const out = new Outbox<Message, LogRecord>();
      Object.assign(context.epoch.validators, { quorumWeight: 2 * context.epoch.validators.faultyWeight + 1 });`,
    caughtBy: { run: stories.splitByTwinPrimary },
  },
  {
    name: 'commits after its ChangeView',
    file: 'src/live.ts',
    find: 'mayCommit: hasNotAskedToLeave,',
    replace: 'mayCommit: () => true,',
    caughtBy: { run: stories.preparationsArriveAfterTheTimeout },
  },
  {
    name: "ignores the justification's lock as a backup",
    file: 'src/justification.ts',
    find: 'return lock.round === lockView && lock.digest === vote.digest;',
    replace: 'return true;',
    caughtBy: { run: stories.nextPrimaryIgnoresTheLock },
  },
  {
    name: 'counts Commits across views',
    file: 'src/normal-path.ts',
    find: 'view.commit = vote;',
    replace: `view.commit = vote;
      const others = [...state.lastCommits.values()].filter((other) => other.digest === digest);
      if (context.epoch.validators.isQuorum([vote, ...others].map(({ signer }) => signer))) {
        state.decision = context.epoch.combine([vote, ...others]);
      }`,
    caughtBy: { run: stories.commitsSpreadOverTwoViews },
  },
  {
    name: 'sends no ChangeView after its Commit',
    file: 'src/live.ts',
    find: 'sendChangeView(node, target, reason, rule);',
    replace: 'if (node.state.lock === null) sendChangeView(node, target, reason, rule);',
    caughtBy: { run: stories.oneCommitsAndOneCrashes },
  },
  {
    name: 'leaves its view after a Commit, under the classic rules',
    engine: 'dbft:2.0',
    file: 'src/classic.ts',
    find: 'if (node.state.view.commit === null) enterAgreedView(node);',
    replace: 'enterAgreedView(node);',
    caughtBy: { run: stories.oneCommitsAndOneCrashes },
  },
] satisfies Mutant[];
