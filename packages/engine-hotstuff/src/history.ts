import { asBuffer, signersOf, type ValidatorSet } from '@consensus-engines/core';
import type { QC } from './messages.js';
import type { Link } from './metadata.js';

/** The committed view (8) and the streak (1). One byte per validator follows, then two per recent proposer. */
const FIXED_BYTES = 9;

/**
 * What adaptive rotations know of a chain up to one block. Each header carries it and each voter recomputes it,
 * so a leader depends on the parent header alone, and never on what a node has committed or still stores.
 */
export interface History {
  /** The view of the highest block that the QCs in this header and its ancestors commit. */
  readonly committedView: number;
  /** How many blocks of consecutive views end here, counted up to the chain length. */
  readonly streak: number;
  /** For each validator, which of the last eight QCs it signed. The lowest bit is this header's QC. */
  readonly signed: Uint8Array;
  /** The latest proposers, newest first, weighing F at most. */
  readonly proposers: readonly number[];
}

/** The bytes must be those of a block that we or a quorum checked. The anchor's are empty. */
export function decodeHistory(history: Uint8Array, validators: ValidatorSet): History {
  const bytes = asBuffer(history);
  const signedEnd = FIXED_BYTES + validators.size;
  if (bytes.length < signedEnd) {
    return { committedView: 0, streak: 0, signed: new Uint8Array(validators.size), proposers: [] };
  }
  const proposers: number[] = [];
  for (let at = signedEnd; at + 2 <= bytes.length; at += 2) proposers.push(bytes.readUInt16BE(at));
  return {
    committedView: Number(bytes.readBigUInt64BE(0)),
    streak: bytes.readUInt8(8),
    signed: bytes.subarray(FIXED_BYTES, signedEnd),
    proposers,
  };
}

export function encodeHistory({ committedView, streak, signed, proposers }: History): Uint8Array {
  const bytes = Buffer.allocUnsafe(FIXED_BYTES + signed.length + 2 * proposers.length);
  bytes.writeBigUInt64BE(BigInt(committedView), 0);
  bytes.writeUInt8(streak, 8);
  bytes.set(signed, FIXED_BYTES);
  let at = FIXED_BYTES + signed.length;
  for (const proposer of proposers) at = bytes.writeUInt16BE(proposer, at);
  return bytes;
}

export function historyOfChild(
  parent: Link,
  child: { readonly view: number; readonly qc: QC; readonly proposer: number },
  validators: ValidatorSet,
  chainLength: number,
): History {
  const before = decodeHistory(parent.history, validators);
  const signers = new Set(signersOf(child.qc));
  let weight = 0;
  return {
    committedView: before.streak === chainLength ? parent.view - (chainLength - 1) : before.committedView,
    streak: child.view === parent.view + 1 ? Math.min(before.streak + 1, chainLength) : 1,
    signed: Uint8Array.from(before.signed, (bits, index) => (bits << 1) | (signers.has(index) ? 1 : 0)),
    proposers: [...new Set([child.proposer, ...before.proposers])].filter(
      (proposer) => (weight += validators.weightOf(proposer)) <= validators.faultyWeight,
    ),
  };
}
