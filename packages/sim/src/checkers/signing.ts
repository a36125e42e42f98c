import {
  Block,
  type Certificate,
  Header,
  sameStatement,
  type Statement,
  type Vote,
} from '@consensus-engines/core';
import { maxPacketBytes, type Packet } from '@consensus-engines/replica';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';
import type { Watcher } from '../watcher.js';
import type { EpochRecord } from './chain.js';
import { describeStatement, names } from './signatures.js';

/** Older slots are forgotten, so that a long run needs no more memory than its chain. */
const REMEMBERED_INDEXES = 512;

interface SlotRecord {
  /** By validator: the first signature of its own that it sent. */
  readonly sent: (Vote | Certificate | undefined)[];
  certificate: Certificate | undefined;
}

/** Reads every vote and certificate that leaves an honest node, through all of its restarts. */
export class SigningChecker implements Watcher {
  /** By epoch, the slot's index and its name. */
  readonly #slots: Map<number, Map<string, SlotRecord>>[] = [];
  #lastPacket: Packet | null = null;

  constructor(private readonly cluster: Cluster) {}

  sent(from: SimNode, _to: SimNode, packet: Packet): void {
    if (packet === this.#lastPacket || packet.info === null || !from.honest) return;
    this.#lastPacket = packet;
    const epoch = this.cluster.chain.epochs[packet.info.epoch];
    if (epoch === undefined) return;
    let message: unknown;
    try {
      packet.open(maxPacketBytes(this.cluster.genesis));
      message = packet.engineMessage(epoch.definition.message);
    } catch (error) {
      const text = `Node ${from.id} sent a ${packet.kind} that cannot be read back. ${(error as Error).message}`;
      return this.cluster.violate('malformed-message', text, { nodes: [from.id] });
    }
    this.#search(message, from, epoch);
  }

  /** Two quorums share an honest validator, so no slot has certificates for two statements. */
  certified(certificate: Certificate, epoch: EpochRecord): void {
    const slot = this.#slotOf(certificate, epoch);
    if (slot === null) return;
    const first = (slot.certificate ??= certificate);
    if (sameStatement(first, certificate) || !epoch.notary.isCertified(certificate)) return;
    if (!epoch.notary.isCertified(first)) return void (slot.certificate = certificate);
    const both = `${describeStatement(first)} and ${describeStatement(certificate)}`;
    this.cluster.violate('conflicting-certificates', `Quorums signed both ${both}.`);
  }

  /** Finds votes and certificates by their shape, wherever the engine has put them. */
  #search(value: unknown, from: SimNode, epoch: EpochRecord): void {
    if (typeof value !== 'object' || value === null) return;
    if (value instanceof Uint8Array || value instanceof Block || value instanceof Header) return;
    if (isSigned(value)) {
      const self = epoch.validatorOf[from.id] ?? -1;
      if ('signer' in value ? value.signer === self : names(value, self))
        this.#signed(value, self, from, epoch);
      if ('signers' in value) this.certified(value, epoch);
    }
    for (const key in value) this.#search((value as Record<string, unknown>)[key], from, epoch);
  }

  #signed(signed: Vote | Certificate, self: number, from: SimNode, epoch: EpochRecord): void {
    const slot = this.#slotOf(signed, epoch);
    if (slot === null) return;
    const first = (slot.sent[self] ??= signed);
    if (sameStatement(first, signed)) return;
    // It may have relayed a forgery in its own name, unchecked.
    const isGenuine = (each: Vote | Certificate): boolean =>
      'signer' in each ? epoch.notary.isSigned(each) : epoch.notary.isCertified(each);
    if (!isGenuine(signed)) return;
    if (!isGenuine(first)) return void (slot.sent[self] = signed);
    const both = `${describeStatement(first)} and ${describeStatement(signed)}`;
    this.cluster.violate('double-signing', `Node ${from.id} sent both ${both}.`, { nodes: [from.id] });
  }

  #slotOf(signed: Statement, { definition, notary }: EpochRecord): SlotRecord | null {
    const slot = definition.slotOf(signed);
    if (slot === null) return null;
    const indexes = (this.#slots[notary.epoch.number] ??= new Map());
    let named = indexes.get(slot.index);
    if (named === undefined) {
      indexes.set(slot.index, (named = new Map()));
      if (indexes.size > REMEMBERED_INDEXES) indexes.delete(indexes.keys().next().value as number);
    }
    let record = named.get(slot.name);
    if (record === undefined) named.set(slot.name, (record = { sent: [], certificate: undefined }));
    return record;
  }
}

function isSigned(value: object): value is Vote | Certificate {
  return (
    'signature' in value && 'detail' in value && 'kind' in value && ('signer' in value || 'signers' in value)
  );
}
