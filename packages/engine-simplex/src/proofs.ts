/** What a validator may sign only once, and what proves a decision or an offence. */
import {
  type Epoch,
  type Evidence,
  type FinalityProof,
  type Header,
  linksToCertificate,
  provesEquivocation,
  type Slot,
  type Statement,
} from '@consensus-engines/core';
import { metadataOf } from './metadata.js';

/** Empty and finalize votes share a slot, so the host's guard refuses the pair and evidence convicts it. */
export function slotOf({ kind, round }: Statement): Slot | null {
  if (kind === 'vote') return { index: round, name: 'vote' };
  return kind === 'empty-vote' || kind === 'finalize' ? { index: round, name: 'outcome' } : null;
}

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
