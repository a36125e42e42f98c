/** Resuming a height after a crash. */
import { type Block, type Digest, invariant, type Started } from '@consensus-engines/core';
import type { Prepared, Proposal, RoundChange } from './messages.js';
import type { LogRecord } from './records.js';

/** The latest of each kind of record, whole again. */
export interface Restored {
  proposal: Proposal | null;
  prepared: Prepared | null;
  roundChange: RoundChange | null;
}

export function restore({ tip, records, blocks }: Started<LogRecord>): Restored {
  const kept = (digest: Digest | null): Block => {
    const block = blocks.find((candidate) => candidate.digest === digest);
    invariant(block !== undefined, 'a block is kept before a record names it');
    return block;
  };
  const latest: Restored = { proposal: null, prepared: null, roundChange: null };
  for (const record of records) {
    const { height, digest } = record.type === 'prepared' ? record.certificate : record.vote;
    if (height !== tip.height + 1) continue;
    if (record.type === 'accepted') latest.proposal = { ...record, type: 'proposal', block: kept(digest) };
    else if (record.type === 'prepared')
      latest.prepared = { block: kept(digest), certificate: record.certificate };
    else latest.roundChange = { ...record, prepared: latest.prepared };
  }
  return latest;
}
