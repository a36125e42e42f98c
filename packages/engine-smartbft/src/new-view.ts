/**
 * What a quorum of ViewData says about where the next view starts: S19 and S20.
 *
 * A block decided at the first height leaves an honest lock in every such quorum, and no later lock names another
 * block. Nothing above it can have been decided, or an honest sender would have reported a higher decision.
 */
import type { Certificate, EpochContext } from '@consensus-engines/core';
import { type Lock, type NewView, NO_LOCK, type Report, type ViewData } from './messages.js';

/** S20: the report with the highest decision and, among those, the highest lock. */
export function leadingReport(reports: readonly Report[]): Report {
  return reports.reduce((best, report) =>
    (report.height - best.height || lockViewOf(report) - lockViewOf(best)) > 0 ? report : best,
  );
}

/** S19: a ViewData counts only if its certificates prove what it reports. */
export function isValidViewData(context: EpochContext, { vote, decided, lock }: ViewData): boolean {
  return isValidReport(context, vote) && proves(context, vote, decided, lock);
}

/** S20: every signature is checked, and the certificates of the leading report. */
export function isValidNewView(context: EpochContext, { view, reports, decided, lock }: NewView): boolean {
  const signers = reports.map(({ signer }) => signer);
  return (
    new Set(signers).size === signers.length &&
    context.epoch.validators.isQuorum(signers) &&
    reports.every((report) => report.round === view && isValidReport(context, report)) &&
    proves(context, leadingReport(reports), decided, lock)
  );
}

function isValidReport({ anchor, epoch }: EpochContext, report: Report): boolean {
  return (
    report.round > 0 &&
    report.height >= anchor.height &&
    lockViewOf(report) < report.round &&
    epoch.verifyVote(report)
  );
}

function proves(
  { anchor, epoch }: EpochContext,
  report: Report,
  decided: Certificate | null,
  lock: Lock | null,
): boolean {
  const provesDecision =
    decided === null
      ? report.height === anchor.height
      : decided.height === report.height && epoch.verifyCertificate(decided);
  const provesLock =
    lock === null
      ? lockViewOf(report) === NO_LOCK
      : lock.height === report.height + 1 &&
        lock.round === lockViewOf(report) &&
        lock.digest === report.digest &&
        epoch.verifyCertificate(lock);
  return provesDecision && provesLock;
}

function lockViewOf(report: Report): number {
  return report.detail[0] ?? NO_LOCK;
}
