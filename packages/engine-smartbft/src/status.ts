import type { EngineStatus } from '@consensus-engines/core';
import type { Node } from './state.js';

export function statusOf(node: Node, earlyMessages: number): EngineStatus {
  const { sequence, turn, view, viewData } = node;
  const { height, prepares, commits, blocks, earlyProposals } = sequence;
  const { step, waitingFor } = progressOf(node);
  if (node.openComplaint !== null) {
    waitingFor.push({ what: 'view-changes', from: node.complaints.below(node.openComplaint.round) });
  }
  const held = prepares.size + commits.size + blocks.size + earlyProposals.size + viewData.size;
  return {
    height,
    round: view.number,
    step,
    leader: turn.leader,
    waitingFor,
    buffered: earlyMessages + held,
  };
}

function progressOf(node: Node): { step: string; waitingFor: EngineStatus['waitingFor'][number][] } {
  const { context, sequence, turn, view, viewData } = node;
  const { indexes } = context.epoch.validators;
  const waiting = (step: string, what: string, from: readonly number[]): ReturnType<typeof progressOf> => ({
    step,
    waitingFor: [{ what, from }],
  });

  if (sequence.decision !== null) return waiting('decided', 'the decided block', [turn.leader]);
  if (!view.isActive) {
    const silent = indexes.filter((index) => viewData.get(index)?.vote.round !== view.number);
    return node.isLeader
      ? waiting('view-change', 'view-data', silent)
      : waiting('view-change', 'new-view', [turn.leader]);
  }
  if (!node.mayVote) return waiting('catching-up', 'decided blocks', [turn.leader]);
  if (turn.commit)
    return waiting(turn.stage, 'commits', sequence.commits.get(view.number)?.missing() ?? indexes);
  if (turn.prepare)
    return waiting(turn.stage, 'prepares', sequence.prepares.get(view.number)?.missing() ?? indexes);
  const awaitsLeader = !node.isLeader && node.proposedBlock === undefined;
  return awaitsLeader
    ? waiting(turn.stage, 'pre-prepare', [turn.leader])
    : { step: turn.stage, waitingFor: [] };
}
