import type { Mutant } from '@consensus-engines/sim/internal';
import * as stories from './stories.js';

export default [
  {
    name: 'takes 2F + 1 for a quorum',
    file: 'src/engine.ts',
    find: 'this.#node = new Node(context, options, new Outbox());',
    replace: `this.#node = new Node(context, options, new Outbox());
      Object.assign(context.epoch.validators, { quorumWeight: 2 * context.epoch.validators.faultyWeight + 1 });`,
    caughtBy: { run: stories.splitByTwinLeader },
  },
  {
    name: 'ignores the selected lock',
    file: 'src/view-change.ts',
    find: 'inFlight: opening.lock',
    replace: 'inFlight: null',
    caughtBy: { run: stories.oneDecidesAndTheRestChangeView },
  },
  {
    name: 'commits after its ViewData',
    file: 'src/normal-path.ts',
    find: 'if (vote.round >= view.number) sequence',
    replace: `const left = vote.round < view.number ? sequence.prepares.get(vote.round) : undefined;
      if (left?.add(vote, vote.signer) && left.certificate() !== null) {
        const commit = node.context.sign(statement('commit', vote.height, vote.round, vote.digest));
        node.out.broadcast({ type: 'commit', vote: commit }, 'S9');
      }
      if (vote.round >= view.number) sequence`,
    caughtBy: { run: stories.preparesArriveAfterViewData },
  },
  {
    name: 'does not restore its lock',
    file: 'src/restart.ts',
    find: 'sequence.lock = record.lock;',
    replace: 'sequence.lock = null;',
    caughtBy: { run: stories.lockedNodesRestart },
  },
  {
    name: 'lets heartbeats reset the request timers',
    file: 'src/monitor.ts',
    find: 'compareWith(node, from, { ...heartbeat, isActive: true });',
    replace: 'node.requests.restart(node.nowMs); compareWith(node, from, { ...heartbeat, isActive: true });',
    caughtBy: { run: stories.leaderOnlySendsHeartbeats },
  },
] satisfies Mutant[];
