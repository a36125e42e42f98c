/** What a Byzantine node does as the primary of a shard, on a chain with batches. */
import { batchStatement } from '@consensus-engines/batches/internal';
import { Payload } from '@consensus-engines/core';
import type { ByzantineStrategy } from '@consensus-engines/formats';
import { Packet } from '@consensus-engines/replica';
import type { SimNode } from '../node.js';

/** The batch that node `to` gets in place of the real one. Withholding needs no forgery, and is done on the link. */
export function forgedBatch(strategy: ByzantineStrategy, node: SimNode, to: number, packet: Packet): Packet {
  const { epoch, self } = node;
  const batch = packet.kind === 'batch' ? packet.open(Infinity) : null;
  if (batch?.type !== 'batch' || epoch === null || self === null) return packet;

  const transactions = [...batch.payload];
  let forged: Uint8Array[];
  if (strategy === 'equivocate' && to % 2 === 0) forged = [...transactions, batch.payload.at(0)];
  else if (strategy === 'invalid') forged = [];
  else return packet;

  const payload = Payload.of(forged);
  const { signature } = epoch.signUnguarded(
    batchStatement({ ...batch, digest: payload.root }),
    self,
    node.key,
  );
  return Packet.of({ ...batch, payload: payload.bytes, primarySignature: signature });
}
