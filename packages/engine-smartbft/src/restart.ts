/** Resuming a height after a crash. */
import type { Started } from '@consensus-engines/core';
import { beginTurn, signCommit, signPrepare, takeProposal } from './normal-path.js';
import type { LogRecord } from './records.js';
import type { Node } from './state.js';
import { viewOpenedBy } from './view-change.js';

/** Restores the view, the lock and this turn's votes. Signing the same statements again gives the votes back. */
export function restore(node: Node, { records, blocks }: Started<LogRecord>): void {
  const { sequence } = node;
  for (const block of blocks) if (block.height === sequence.height) sequence.blocks.set(block.digest, block);
  for (const record of records) {
    if (record.type === 'left')
      node.view = { number: record.view, isActive: false, complaints: record.complaints };
    if (record.type === 'activated') node.view = viewOpenedBy(record.opening);
    if (record.type === 'locked' && record.lock.height === sequence.height) sequence.lock = record.lock;
  }
  beginTurn(node);

  const { view } = node;
  if (!view.isActive) {
    for (const vote of view.complaints) node.complaints.raise(vote.signer, vote.round, vote);
    node.restartTimer('view-change', node.timeouts.viewChangeMs, 'S18');
    return;
  }
  for (const record of records) {
    if (record.type !== 'prepared') continue;
    const { proposal } = record;
    if (proposal.height !== sequence.height || proposal.round !== view.number) continue;
    takeProposal(node, proposal);
    signPrepare(node, proposal.digest);
  }
  if (sequence.lock?.round === view.number) signCommit(node, sequence.lock.digest);
}
