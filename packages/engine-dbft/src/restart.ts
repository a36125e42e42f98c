/** Resuming a height after a crash. */
import { invariant, type Started } from '@consensus-engines/core';
import { prepareRequest } from './messages.js';
import { signCommit, signPreparation } from './normal-path.js';
import type { LogRecord } from './records.js';
import { type Node, ViewState } from './state.js';

/** Replays the log of the undecided height. Signing the same statements again gives back the votes. */
export function restore(node: Node, { records, blocks }: Started<LogRecord>): void {
  const { context, state } = node;
  for (const block of blocks) if (block.height === state.height) state.blocks.set(block.digest, block);

  for (const record of records.filter(({ height }) => height === state.height)) {
    switch (record.type) {
      case 'entered':
        state.view = new ViewState(record.view, state.primaryOf(record.view), record.openedBy);
        for (const vote of record.openedBy) state.targets.raise(vote.signer, vote.round, vote);
        break;
      case 'prepared': {
        const { request, justification } = record;
        const block = state.blocks.get(request.digest ?? '');
        invariant(block !== undefined, 'a prepared block is kept');
        state.view.request = prepareRequest(request, block, justification);
        state.preparations.open(request.round).add(request, context.self);
        signPreparation(node, block);
        break;
      }
      case 'committed':
        state.lock = record.certificate;
        state.certificates.set(state.lock.round, state.lock);
        signCommit(node, state.lock.digest);
        break;
      case 'asked':
        state.asked = record.changeView;
        state.targets.raise(context.self, state.target, state.asked.vote);
        state.targetsChanged = true;
        break;
    }
  }
}

/** Sends again what may not have left before the crash. */
export function resend({ context, out, state }: Node): void {
  const { request, preparation, commit, primary } = state.view;
  if (request !== null && primary === context.self) out.broadcast(request, 'restart');
  else if (preparation !== null) out.broadcast({ type: 'prepare-response', vote: preparation }, 'restart');
  if (commit !== null) out.broadcast({ type: 'commit', vote: commit }, 'restart');
  if (state.asked !== null) out.broadcast(state.asked, 'restart');
}
