import { type Epoch, type FinalityProof, type Header, linksToCertificate } from '@consensus-engines/core';
import { isQC } from './messages.js';
import { linkOf } from './metadata.js';
import { commitsFirst, type RuleSet } from './rules/rule-set.js';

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
