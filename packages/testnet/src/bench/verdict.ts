/** Whether a chain kept up with a rate, and if not, why. */
import type { Step } from './session.js';

const SUSTAINED_SHARE = 0.97;
/** With fewer blocks than this in a window, allowing for a whole one would excuse too much. */
const MIN_BLOCKS = 10;
const BUSY_CPU_PERCENT = 90;

/** Every transaction was accepted, and the backlog did not grow. A window may cut off one block. */
export function isSustained(rate: number, { fates, transactions, blocks, windowMs }: Step): boolean {
  const { refused, rejected, unanswered, unsent } = fates;
  const oneBlock = Math.max(1, transactions / Math.max(MIN_BLOCKS, blocks));
  return (
    refused + rejected + unanswered + unsent === 0 &&
    transactions + oneBlock >= (SUSTAINED_SHARE * rate * windowMs) / 1000
  );
}

export function explainShortfall(rate: number, step: Step, lastProblem: string | undefined): string {
  return `Of ${whole(rate)} tx/s offered, ${whole(step.txPerSecond)} were committed: ${causesOf(step, lastProblem)}.`;
}

export function explainStandstill(step: Step, lastProblem: string | undefined): string {
  return `Nothing was committed in ${whole(step.windowMs)} ms: ${causesOf(step, lastProblem)}.`;
}

function causesOf({ fates, nodes, loadCpuPercent }: Step, lastProblem: string | undefined): string {
  const most = (key: 'leaderChanges' | 'droppedMessages'): number =>
    Math.max(...nodes.map((node) => node[key]));
  const cpuPercents = nodes.map(({ cpuMs, atMs }) => (100 * cpuMs) / atMs);
  const syncing = nodes.filter(({ syncMs }) => syncMs > 0).map(({ node }) => node);
  const causes = [
    fates.refused > 0 && `full pools refused ${whole(fates.refused)}`,
    fates.rejected > 0 && `${whole(fates.rejected)} were rejected (${lastProblem})`,
    fates.unanswered > 0 && `${whole(fates.unanswered)} got no answer (${lastProblem})`,
    fates.unsent > 0 && `${whole(fates.unsent)} could not be sent within a second`,
    loadCpuPercent > BUSY_CPU_PERCENT && 'the load generator used a whole core',
    most('leaderChanges') > 0 && `leader changes: ${most('leaderChanges')}`,
    most('droppedMessages') > 0 && `a node dropped ${whole(most('droppedMessages'))} messages to slow peers`,
    syncing.length > 0 && `node ${syncing.join(', ')} fell behind and had to sync`,
    `the nodes used ${cpuPercents.map(whole).join(', ')}% of a core`,
  ];
  return causes.filter(Boolean).join('; ');
}

function whole(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}
