import { type Epoch, toHex } from '@consensus-engines/core';
import type { ReplicaOptions } from './options.js';

/** This node's validator index, or null if it has no weight in the epoch or lacks the key that the epoch names. */
export function votingIndex(epoch: Epoch, { identity, key }: ReplicaOptions): number | null {
  const index = epoch.voters.findIndex((voter) => voter.identity === identity);
  return key !== null && epoch.voters[index]?.publicKey === toHex(key.publicKey) ? index : null;
}
