/** How a block that may have been decided is carried into the next view, under the live rules. */
import { equalBytes, sameStatement } from '@consensus-engines/core';
import {
  type ChangeViewVote,
  type Justification,
  lockViewOf,
  NO_LOCK,
  type Prepared,
  type PrepareRequest,
} from './messages.js';
import type { Node } from './state.js';

/** D15: a ChangeView names a lock from a view below its target, or none. */
export function isWellFormed(vote: ChangeViewVote, height: number): boolean {
  const lockView = lockViewOf(vote);
  return (
    vote.height === height &&
    vote.round > 0 &&
    lockView < vote.round &&
    (lockView === NO_LOCK) === (vote.digest === null)
  );
}

/** Checks a ChangeView that came inside another message. One that is already held costs nothing. */
export function isGenuine({ context, state }: Node, vote: ChangeViewVote): boolean {
  const held = state.targets.claimOf(vote.signer);
  if (held && sameStatement(held, vote) && equalBytes(held.signature, vote.signature)) return true;
  return isWellFormed(vote, state.height) && context.epoch.verifyVote(vote);
}

/** Whether the block is proven to be prepared in that view. Most locks name the same one, which is checked once. */
export function learnLock({ context, state }: Node, lock: Prepared): boolean {
  if (lock.height !== state.height || lock.digest === null) return false;
  if (state.certificates.get(lock.round)?.digest === lock.digest) return true;
  if (!context.epoch.verifyCertificate(lock)) return false;
  state.certificates.set(lock.round, lock);
  return true;
}

/** D18: a quorum of ChangeViews for exactly this view and their highest lock, once the primary has them. */
export function justify({ context, state }: Node): Justification | null {
  const { certificates, targets, view } = state;
  const changeViews = targets
    .claimsFrom(view.number)
    .filter((vote) => vote.round === view.number)
    .filter((vote) => vote.digest === (certificates.get(lockViewOf(vote))?.digest ?? null));
  if (!context.epoch.validators.isQuorum(changeViews.map(({ signer }) => signer))) return null;
  return { changeViews, lock: certificates.get(highestLockView(changeViews)) ?? null };
}

/** D19: a backup checks D18 for itself. */
export function isJustified(node: Node, { vote, justification }: PrepareRequest): boolean {
  const { context, rules } = node;
  if (!rules.carriesLocks || vote.round === 0) return justification === null;
  if (justification === null) return false;

  const { changeViews, lock } = justification;
  const signers = changeViews.map(({ signer }) => signer);
  if (new Set(signers).size < signers.length || !context.epoch.validators.isQuorum(signers)) return false;
  if (!changeViews.every((each) => each.round === vote.round && isGenuine(node, each))) return false;

  const lockView = highestLockView(changeViews);
  if (lock === null) return lockView === NO_LOCK;
  // The certificate is verified even if its like is known, as the request may be passed on with it.
  if (!context.epoch.verifyCertificate(lock) || !learnLock(node, lock)) return false;
  return lock.round === lockView && lock.digest === vote.digest;
}

function highestLockView(changeViews: readonly ChangeViewVote[]): number {
  return Math.max(NO_LOCK, ...changeViews.map(lockViewOf));
}
