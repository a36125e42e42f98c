import type { EngineStatus } from '@consensus-engines/core';
import type { Node, Stage } from './state.js';

/** The stages of a block, and what can follow or cut them short. */
export type Step = Stage | 'committed' | 'changing-view' | 'dissenting' | 'decided';

export function statusOf(node: Node, earlyMessages: number): EngineStatus {
  const { height, view, preparations, commits, requests, blocks } = node.state;
  const step = stepOf(node);
  return {
    height,
    round: view.number,
    step,
    leader: view.primary,
    waitingFor: waitingFor(node, step),
    buffered: earlyMessages + preparations.size + commits.size + requests.size + blocks.size,
  };
}

function stepOf(node: Node): Step {
  const { decision, view, lastCommits } = node.state;
  if (decision !== null) return 'decided';
  if (!node.rules.mayCommit(node) && (view.commit === null || node.rules.carriesLocks))
    return 'changing-view';
  if (view.commit !== null) return 'committed';
  // The primary gave this node one block, and others have committed another.
  const taken = view.request?.vote.digest;
  const isRival = [...lastCommits.values()].some(
    ({ round, digest }) => round === view.number && digest !== taken,
  );
  return taken !== undefined && isRival ? 'dissenting' : view.stage;
}

function waitingFor({ context, state }: Node, step: Step): EngineStatus['waitingFor'] {
  const { indexes } = context.epoch.validators;
  const { number, primary } = state.view;
  switch (step) {
    case 'waiting':
      return primary === context.self
        ? [{ what: 'change-views or the locked block', from: state.targets.below(number) }]
        : [{ what: 'prepare-request', from: [primary] }];
    case 'fetching':
      return [{ what: 'transactions', from: [primary] }];
    case 'accepted':
      return [{ what: 'prepare-responses', from: state.preparations.get(number)?.missing() ?? indexes }];
    case 'committed':
    case 'dissenting':
      return [{ what: 'commits', from: state.commits.get(number)?.missing() ?? indexes }];
    case 'changing-view':
    case 'refused':
      return [{ what: 'change-views', from: state.targets.below(Math.max(state.target, number + 1)) }];
    case 'decided':
      return [{ what: 'the decided block', from: [...state.lastCommits.keys()] }];
    case 'pausing':
    case 'building':
    case 'verifying':
      return [];
  }
}
