/** Noticing the offences that no tally finds. */
import { evidenceFrom, type Vote } from '@consensus-engines/core';
import { HIDDEN_LOCK, hidesLock, verifyClassicEvidence } from './proofs.js';
import type { Node } from './state.js';

/** Remembers a validator's Commit, and reports what it proves beyond the equivocation that a tally finds. */
export function watchCommit(node: Node, commit: Vote<'commit'>): void {
  const { context, out, rules, state } = node;
  const earlier = state.lastCommits.get(commit.signer);
  if (earlier === undefined || earlier.round < commit.round) state.lastCommits.set(commit.signer, commit);
  if (rules.carriesLocks) {
    checkCommitAgainstChangeView(node, commit.signer);
  } else if (earlier !== undefined && earlier.round !== commit.round) {
    const evidence = evidenceFrom('equivocation', earlier, commit);
    if (verifyClassicEvidence(evidence, context.epoch)) out.evidence(evidence, 'D20');
  }
}

export function checkCommitAgainstChangeView({ context, out, rules, state }: Node, signer: number): void {
  const commit = state.lastCommits.get(signer);
  const changeView = state.targets.claimOf(signer);
  if (!rules.carriesLocks || !commit || !changeView || !hidesLock(commit, changeView)) return;
  if (context.epoch.verifyVote(commit)) out.evidence(evidenceFrom(HIDDEN_LOCK, commit, changeView), 'D14');
}
