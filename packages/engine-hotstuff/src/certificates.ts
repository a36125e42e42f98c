import { type EpochContext, sameStatement, signersOf, type Statement } from '@consensus-engines/core';
import { highestReport, type QC, reportedView, type TC } from './messages.js';
import { anchorLink } from './metadata.js';

/** The view is part of what the voters signed, so a QC cannot be relabelled. */
export function isValidQC(qc: QC, { epoch, anchor }: EpochContext): boolean {
  if (qc.round > 0) return epoch.verifyCertificate(qc);
  return sameStatement(qc, anchorLink(anchor).qc) && qc.signers.length === 0 && qc.signature.length === 0;
}

/** Under BLS this costs one pairing check for each distinct report, which is usually one. */
export function isValidTC(tc: TC, context: EpochContext): boolean {
  const { epoch } = context;
  const bitmapBytes = Math.ceil(epoch.validators.size / 8);
  const fits = tc.reports.every(
    (report) => isTimeoutFor(report, tc.view) && report.signers.length === bitmapBytes,
  );
  if (!fits) return false;
  const signers = tc.reports.flatMap(signersOf);
  return (
    new Set(signers).size === signers.length &&
    epoch.validators.isQuorum(signers) &&
    tc.qc.round >= highestReport(tc) &&
    tc.reports.every((report) => epoch.verifySignatures(report)) &&
    isValidQC(tc.qc, context)
  );
}

/** Whether a statement has the one form of a timeout in this view. */
export function isTimeoutFor(signed: Statement, view: number): boolean {
  const { kind, height, round, digest, detail } = signed;
  if (kind !== 'timeout' || height !== 0 || round !== view || digest !== null) return false;
  return detail.length === 1 && reportedView(signed) >= 0 && reportedView(signed) < view;
}
