/** Misconduct that signatures prove. A vote and a timeout in one view are legal, and silence proves nothing. */
import {
  type Certificate,
  type Epoch,
  type Evidence,
  type Header,
  offenderSigned,
  provesEquivocation,
  signersOf,
  type Statement,
  type Vote,
} from '@consensus-engines/core';
import { isQC, type QC, reportedView, slotOf } from './messages.js';
import { type Link, linkOf } from './metadata.js';
import type { RuleSet } from './rules/rule-set.js';
import type { State } from './state.js';

export function verifyEvidence(evidence: Evidence, epoch: Epoch, rules: RuleSet): boolean {
  switch (evidence.kind) {
    case 'rival-qcs':
      return provesRivalQCs(evidence, epoch);
    case 'broken-lock':
      return provesBrokenLock(evidence, epoch, rules);
    case 'understated-qc':
      return provesUnderstatedQC(evidence, epoch);
    default:
      return provesEquivocation(evidence, epoch, slotOf);
  }
}

/** The offender is in two QCs for different blocks of one view. */
function provesRivalQCs({ certificates: [a, b], offender }: Evidence, epoch: Epoch): boolean {
  if (a === undefined || b === undefined || a.round !== b.round || a.digest === b.digest) return false;
  return isInQC(offender, a, epoch) && isInQC(offender, b, epoch);
}

/** By the QC, the offender voted for `block` and so took the lock that `parent` calls for. Its later vote ignores that. */
function provesBrokenLock(evidence: Evidence, epoch: Epoch, rules: RuleSet): boolean {
  const [qc] = evidence.certificates;
  const [vote] = evidence.votes;
  const [parentHeader, blockHeader, laterHeader] = evidence.headers;
  const block = blockOf(qc, blockHeader);
  const parent = blockOf(block?.qc, parentHeader);
  const later = blockOf(vote, laterHeader);
  if (!qc || !block || !parent || !later) return false;
  const isBroken = later.view > block.view && later.qc.round < (rules.lockFor(parent)?.view ?? 0);
  return isBroken && isInQC(evidence.offender, qc, epoch) && offenderSigned(evidence, 1, epoch);
}

/** By the QC, the offender voted for a block. Its timeout, in that view or later, reports less than the block's own QC. */
function provesUnderstatedQC(evidence: Evidence, epoch: Epoch): boolean {
  const [qc] = evidence.certificates;
  const [timeout] = evidence.votes;
  const block = blockOf(qc, evidence.headers[0]);
  if (!qc || !block || timeout?.kind !== 'timeout') return false;
  const isUnderstated = timeout.round >= block.view && reportedView(timeout) < block.qc.round;
  return isUnderstated && isInQC(evidence.offender, qc, epoch) && offenderSigned(evidence, 1, epoch);
}

/** The header read as the block that a vote or QC is for, or null if it is another. */
function blockOf(vote: Statement | undefined, header: Header | undefined): Link | null {
  const link = header && linkOf(header);
  return link && vote?.kind === 'vote' && vote.digest === header.digest && vote.round === link.view
    ? link
    : null;
}

function isInQC(validator: number, qc: Certificate, epoch: Epoch): boolean {
  return isQC(qc) && epoch.verifyCertificate(qc) && signersOf(qc).includes(validator);
}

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
