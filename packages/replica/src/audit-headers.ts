import { ConsensusError, Epoch, type FinalityProof, type Header } from '@consensus-engines/core';
import type { ChainRules } from './chain-state.js';
import type { CertifiedCheckpoint } from './envelope.js';
import { findEngine } from './epoch-change.js';
import { firstEpoch, genesisHeader } from './genesis.js';
import { type Manifest, verifyCheckpoint } from './manifest.js';

export interface ProvenHeader {
  readonly header: Header;
  readonly proof: FinalityProof;
}

export interface Audit {
  readonly ok: boolean;
  /** The last block that is shown to belong to the chain. */
  readonly height: number;
  /** How many epochs have begun by then. */
  readonly epochs: number;
  /** Later blocks whose proofs hold, but which may lie past an epoch's end for all that the check can tell. */
  readonly provisional: number;
  /** The first thing that is wrong. */
  readonly problem?: string;
}

/** Follows headers and certified checkpoints from genesis. Each epoch's quorum vouches for the next epoch. */
export class HeaderTrail {
  epoch: Epoch;
  certifiedHeight = 0;
  /** Null while the trail leaps over blocks that it was not shown. */
  tip: Header | null;

  constructor(private readonly rules: ChainRules) {
    this.epoch = new Epoch(rules.genesis.chainId, firstEpoch(rules.genesis), rules.scheme);
    this.tip = genesisHeader(rules.genesis);
  }

  /** Only the first header shown may leave a gap, which the checkpoint after it closes. */
  addHeader(proven: ProvenHeader, isFirst: boolean): void {
    const { header } = proven;
    const leaps = isFirst && header.height > this.certifiedHeight + 1;
    checkHeader(this.rules, proven, this.epoch, leaps ? null : this.tip);
    this.tip = header;
  }

  addCheckpoint(checkpoint: CertifiedCheckpoint): Manifest {
    const manifest = checkCheckpoint(checkpoint, this.epoch);
    const { height, block, next } = manifest;
    if (height <= this.certifiedHeight)
      throw flaw(`The checkpoint at height ${height} comes twice, or out of order.`);
    if (this.tip?.height !== height) this.tip = null;
    else if (this.tip.digest !== block)
      throw flaw(`Block ${height} is not the one that its checkpoint certifies.`);
    if (next !== null) this.epoch = new Epoch(this.epoch.chainId, next, this.rules.scheme);
    this.certifiedHeight = height;
    return manifest;
  }
}

/**
 * Checks consecutive headers, which may start at any height, without their blocks' contents.
 * `checkpoints` must hold the last one of each epoch that has ended.
 *
 * An engine can finalize blocks past its epoch's end, and their proofs are good. Headers do not show where
 * an epoch ends, so only those up to a certified checkpoint are accepted.
 */
export function auditHeaders(
  rules: ChainRules,
  headers: Iterable<ProvenHeader>,
  checkpoints: readonly CertifiedCheckpoint[],
): Audit {
  const trail = new HeaderTrail(rules);
  const ahead = checkpoints.toSorted((a, b) => b.certificate.height - a.certificate.height);
  let [height, provisional, isFirst] = [0, 0, true];
  const passCheckpoints = (upTo: number): void => {
    for (
      let next = ahead.at(-1);
      next !== undefined && next.certificate.height <= upTo;
      next = ahead.at(-1)
    ) {
      trail.addCheckpoint(next);
      ahead.pop();
    }
  };
  const problem = flawOf(() => {
    for (const proven of headers) {
      if (isFirst) passCheckpoints(proven.header.height - 1);
      trail.addHeader(proven, isFirst);
      isFirst = false;
      provisional += 1;
      passCheckpoints(proven.header.height);
      if (trail.certifiedHeight === proven.header.height) [height, provisional] = [trail.certifiedHeight, 0];
    }
  });
  return {
    ok: problem === undefined,
    height,
    epochs: trail.epoch.number + 1,
    provisional,
    ...(problem && { problem }),
  };
}

export function checkHeader(
  rules: ChainRules,
  { header, proof }: ProvenHeader,
  epoch: Epoch,
  parent: Header | null,
): void {
  const name = `Block ${header.height}`;
  if (header.epoch !== epoch.number) {
    throw flaw(
      header.epoch < epoch.number
        ? `${name} was finalized past the end of epoch ${header.epoch}, so it is no part of the chain.`
        : `${name} claims epoch ${header.epoch}, but nothing shows that epoch ${epoch.number} has ended.`,
    );
  }
  if (parent !== null && (header.height !== parent.height + 1 || header.parent !== parent.digest)) {
    throw flaw(`${name} does not follow ${parent.height === 0 ? 'this genesis' : `block ${parent.height}`}.`);
  }
  if (parent !== null && header.timeMs < parent.timeMs) throw flaw(`${name} is dated before its parent.`);
  if (!findEngine(rules.engines, epoch.config.engine).verifyFinality(header, proof, epoch)) {
    throw flaw(`${name} has no valid proof of finality from the validators of epoch ${epoch.number}.`);
  }
}

export function checkCheckpoint(checkpoint: CertifiedCheckpoint, epoch: Epoch): Manifest {
  const manifest = verifyCheckpoint(checkpoint, epoch);
  if (manifest !== null) return manifest;
  throw flaw(
    `The checkpoint at height ${checkpoint.certificate.height} is not signed by a quorum of epoch ${epoch.number}.`,
  );
}

export function flaw(message: string): ConsensusError {
  return new ConsensusError('FLAWED_CHAIN', message);
}

/** Damage is a finding. Any other error, such as a missing engine, means that the check could not be made. */
export function findingOf(error: unknown): string {
  if (error instanceof ConsensusError && ['FLAWED_CHAIN', 'DATA_DAMAGED', 'MALFORMED'].includes(error.code))
    return error.message;
  throw error;
}

function flawOf(check: () => void): string | undefined {
  try {
    return void check();
  } catch (error) {
    return findingOf(error);
  }
}
