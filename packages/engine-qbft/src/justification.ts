/** The validity predicates. Each `flawIn…` names what is wrong with a message, or returns null. */
import type { Certificate, Epoch, Statement, Vote } from '@consensus-engines/core';
import { NEVER_PREPARED, preparedRoundOf, type Proposal, type RoundChange } from './messages.js';

export function highestPreparedRound(roundChanges: readonly Statement[]): number {
  return Math.max(NEVER_PREPARED, ...roundChanges.map(preparedRoundOf));
}

export function flawInRoundChange(
  { vote, prepared }: RoundChange,
  epoch: Epoch,
  isForLeader: boolean,
): string | null {
  if (!isWellFormed(vote)) return 'an impossible claim';
  if (!epoch.verifyVote(vote)) return 'a bad signature';
  if (prepared === null) return vote.digest === null ? null : 'a claim that nothing backs';
  if (prepared.block === null && isForLeader) return 'no block for its claim';
  if (prepared.block !== null && prepared.block.digest !== vote.digest) return 'another block than it claims';
  return backs(prepared.certificate, vote, epoch) ? null : 'no prepare certificate for its claim';
}

/**
 * If a block was decided in some round, every later quorum of RoundChanges holds an honest one that prepared it in
 * that round or after. So the highest prepared block is the only one that may have been decided.
 *
 * The caller has checked the leader's signature. `isSigned` checks a RoundChange's.
 */
export function flawInProposal(
  { vote, block, justification: { roundChanges, certificate } }: Proposal,
  epoch: Epoch,
  isSigned: (roundChange: Vote<'round-change'>) => boolean,
): string | null {
  if (block.digest !== vote.digest) return 'another block than it signs';
  if (vote.round === 0)
    return roundChanges.length === 0 && certificate === null ? null : 'a needless justification';

  const signers = new Set(roundChanges.map(({ signer }) => signer));
  if (signers.size < roundChanges.length) return 'a repeated RoundChange';
  if (!epoch.validators.isQuorum(signers)) return 'too few RoundChanges';
  for (const roundChange of roundChanges) {
    if (roundChange.height !== vote.height || roundChange.round !== vote.round)
      return "another round's RoundChange";
    if (!isWellFormed(roundChange) || !isSigned(roundChange)) return 'an invalid RoundChange';
  }

  const highest = highestPreparedRound(roundChanges);
  if (highest === NEVER_PREPARED) return certificate === null ? null : 'a certificate that nobody claims';
  // Lower claims may name other blocks, and need no proof: they decide nothing.
  const claim = roundChanges.find(
    (other) => preparedRoundOf(other) === highest && other.digest === vote.digest,
  );
  if (claim === undefined) return 'another block than the highest prepared';
  return certificate !== null && backs(certificate, claim, epoch)
    ? null
    : 'no prepare certificate for its block';
}

/** It asks for a round after the first, and names a block together with an earlier round, or neither. */
function isWellFormed(roundChange: Statement): boolean {
  const { round, digest, detail } = roundChange;
  if (digest === null) return round >= 1 && detail.length === 0;
  const preparedRound = preparedRoundOf(roundChange);
  return detail.length === 1 && preparedRound >= 0 && preparedRound < round;
}

/** A certificate stands on its own signatures, whatever its signers have told this node. */
function backs(certificate: Certificate<'prepare'>, claim: Statement, epoch: Epoch): boolean {
  return (
    certificate.height === claim.height &&
    certificate.round === preparedRoundOf(claim) &&
    certificate.digest === claim.digest &&
    epoch.verifyCertificate(certificate)
  );
}
