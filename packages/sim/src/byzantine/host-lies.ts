/** What a Byzantine node does to the host's own traffic: sync, fetches, snapshots, checkpoints and gossip. */
import { type Block, Payload } from '@consensus-engines/core';
import type { ByzantineStrategy } from '@consensus-engines/formats';
import { Packet } from '@consensus-engines/replica';
import type { Random } from '../random.js';
import { alter, corrupt, phantomOf, rivalOf } from './forgery.js';

const ARCHIVED_PACKETS = 256;

/** Turns a packet that the replica sends into those that leave. */
export type HostLiar = (packet: Packet) => readonly Packet[];

export function hostLiar(strategy: ByzantineStrategy, random: Random): HostLiar | null {
  switch (strategy) {
    case 'silent':
      return () => [];
    case 'withhold':
      return (packet) => (packet.info === null && random.chance(0.5) ? [] : [packet]);
    case 'censor':
      return (packet) => (packet.traffic === 'gossip' ? [] : [packet]);
    case 'fork':
      return (packet) => [packet.kind === 'sync-response' ? falsify(packet, random) : packet];
    case 'invalid':
      return (packet) => {
        if (random.chance(0.02)) return [Packet.fromWire(corrupt(packet.bytes)), packet];
        return [packet.info === null ? falsify(packet, random) : packet];
      };
    case 'replay':
      return replayer(random);
    case 'flood':
      return (packet) => (random.chance(0.05) ? [packet, forLaterEpoch(packet, random)] : [packet]);
    default:
      return null;
  }
}

/** Old packets go out exactly as they were, so they name old epochs and carry executed transactions. */
function replayer(random: Random): HostLiar {
  const archive: Packet[] = [];
  return (packet) => {
    if (!random.chance(0.2)) return [packet];
    archive[archive.length < ARCHIVED_PACKETS ? archive.length : random.below(archive.length)] = packet;
    return [packet, random.pick(archive)];
  };
}

function forLaterEpoch(packet: Packet, random: Random): Packet {
  if (packet.info === null) return packet;
  const envelope = Packet.fromWire(packet.bytes).open(Infinity);
  if (envelope.type !== 'engine') return packet;
  return Packet.of({ ...envelope, epoch: envelope.epoch + random.pick([1, 2, 1000]) });
}

function falsify(packet: Packet, random: Random): Packet {
  const envelope = packet.open(Infinity);
  switch (envelope.type) {
    case 'sync-response': {
      const batches = envelope.batches.map(corruptPayload);
      if (random.chance(0.2))
        return Packet.of({ ...envelope, batches, blocks: [], height: envelope.height + 1000 });
      let parent: Block | undefined;
      // A chain that links up, under the real chain's signatures.
      const blocks = envelope.blocks.map(({ block, proof }) => {
        parent = parent ? alter(block, { parent: parent.digest }) : rivalOf(block, block.header.builder);
        const certificate = { ...proof.certificate, digest: parent.digest };
        return { block: parent, proof: random.chance(0.5) ? proof : { headers: [], certificate } };
      });
      return Packet.of({ ...envelope, batches, blocks });
    }
    case 'fetched-block':
      return Packet.of({ ...envelope, block: rivalOf(envelope.block, envelope.block.header.builder) });
    case 'fetched-transactions':
    case 'fetched-batch':
      return Packet.of({ ...envelope, payload: corruptPayload(envelope.payload) });
    case 'checkpoint': {
      const { vote, certificate } = envelope;
      return Packet.of({
        ...envelope,
        vote: vote && { ...vote, digest: phantomOf(vote.digest) },
        certificate: certificate && { ...certificate, digest: phantomOf(certificate.digest) },
      });
    }
    case 'snapshot-offer': {
      // A true offer at times, or nobody would ask for its chunks.
      if (random.chance(0.7)) return packet;
      const checkpoints = envelope.checkpoints.map((held) => ({ ...held, manifest: `${held.manifest} ` }));
      return Packet.of({ ...envelope, checkpoints });
    }
    case 'batch':
      return random.chance(0.5)
        ? packet
        : Packet.of({ ...envelope, payload: corruptPayload(envelope.payload) });
    case 'threshold':
      return Packet.of({
        ...envelope,
        shares: envelope.shares.map(corrupt),
        signature: envelope.signature && corrupt(envelope.signature),
      });
    case 'chunk':
      return Packet.of({ ...envelope, bytes: envelope.bytes && corrupt(envelope.bytes) });
    default:
      return packet;
  }
}

function corruptPayload(payload: Payload): Uint8Array {
  return Payload.of([...payload].map(corrupt)).bytes;
}
