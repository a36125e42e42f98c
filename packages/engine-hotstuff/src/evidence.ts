/** Noticing the offences that no tally finds. */
import { type Evidence, signersOf, type Vote } from '@consensus-engines/core';
import { type QC, reportedView } from './messages.js';
import type { Link } from './metadata.js';
import { verifyEvidence } from './proofs.js';
import type { State } from './state.js';

export function reportRivalQCs(state: State, a: QC, b: QC): void {
  const inFirst = new Set(signersOf(a));
  for (const offender of signersOf(b).filter((signer) => inFirst.has(signer))) {
    state.out.evidence(
      { kind: 'rival-qcs', offender, votes: [], certificates: [a, b], headers: [] },
      'evidence',
    );
  }
}

/** Holds a vote against its signer's part in our highest QC. */
export function checkLock(state: State, vote: Vote<'vote'>): void {
  const later = state.blocks.get(vote.digest ?? '');
  if (later === undefined || later.qc.round >= state.durable.lock.view) return;
  const chain = state.blocks.chainEndingAt(state.durable.highQC.digest, 2);
  reportIfProven(state, 'broken-lock', vote, [...chain, later]);
}

/** Holds a timeout against its signer's part in our highest QC. */
export function checkReport(state: State, timeout: Vote<'timeout'>): void {
  const block = state.blocks.get(state.durable.highQC.digest);
  if (block === undefined || reportedView(timeout) >= block.qc.round) return;
  reportIfProven(state, 'understated-qc', timeout, [block]);
}

function reportIfProven(state: State, kind: string, vote: Vote, blocks: readonly Link[]): void {
  const evidence: Evidence = {
    kind,
    offender: vote.signer,
    votes: [vote],
    certificates: [state.durable.highQC],
    headers: blocks.map(({ header }) => header),
  };
  if (verifyEvidence(evidence, state.context.epoch, state.rules)) state.out.evidence(evidence, 'evidence');
}
