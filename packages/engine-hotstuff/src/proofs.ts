/** What a validator may sign only once, and what proves a decision or an offence. */
import {
  type Certificate,
  type Epoch,
  type Evidence,
  type FinalityProof,
  type Header,
  linksToCertificate,
  offenderSigned,
  provesEquivocation,
  signersOf,
  type Slot,
  type Statement,
} from '@consensus-engines/core';
import { isQC, reportedView } from './messages.js';
import { type Link, linkOf } from './metadata.js';
import { commitsFirst, type RuleSet } from './rules/rule-set.js';

/** One proposal, one vote and one timeout in each view, whatever the height. */
export function slotOf({ kind, round }: Statement): Slot | null {
  return kind === 'proposal' || kind === 'vote' || kind === 'timeout' ? { index: round, name: kind } : null;
}

/**
 * One QC proves no commit. The headers must lead from the block to a committing chain, and the QC must certify
 * its last block. The QCs inside the headers need no check: honest voters verified each before voting.
 */
export function verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch, rules: RuleSet): boolean {
  const { certificate } = proof;
  if (header.epoch !== epoch.number || !isQC(certificate) || !linksToCertificate(header, proof)) return false;
  const chain = [header, ...proof.headers].slice(-rules.chainLength).flatMap((each) => linkOf(each) ?? []);
  return (
    commitsFirst(chain, rules) &&
    chain.at(-1)?.view === certificate.round &&
    epoch.verifyCertificate(certificate)
  );
}

/** A vote and a timeout in one view are legal, and silence proves nothing. */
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
