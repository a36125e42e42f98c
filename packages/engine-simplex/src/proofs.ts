import {
  type Epoch,
  type Evidence,
  type FinalityProof,
  type Header,
  linksToCertificate,
  provesEquivocation,
} from '@consensus-engines/core';
import { slotOf } from './messages.js';
import { metadataOf } from './metadata.js';

/** A block is final once it, or a descendant, has a finalization from the round that proposed it. */
export function verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch): boolean {
  const { certificate } = proof;
  const certified = proof.headers.at(-1) ?? header;
  return (
    header.epoch === epoch.number &&
    certificate.kind === 'finalize' &&
    certificate.height === certified.height &&
    certificate.round === metadataOf(certified)?.round &&
    linksToCertificate(header, proof) &&
    epoch.verifyCertificate(certificate)
  );
}

/** Every offence fills one slot twice: two votes, two finalize votes, or a finalize and an empty vote. */
export function verifyEvidence(evidence: Evidence, epoch: Epoch): boolean {
  return provesEquivocation(evidence, epoch, slotOf);
}
