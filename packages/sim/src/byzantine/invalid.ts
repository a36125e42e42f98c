/** The strategy that breaks the rules of form: bad blocks, signatures and certificates. */
import {
  type Block,
  type Certificate,
  Payload,
  signersOf,
  type Statement,
  type Vote,
} from '@consensus-engines/core';
import { alter, corrupt, phantomOf } from './forgery.js';
import type { Outgoing, Tactic, Traitor } from './traitor.js';

const YEAR_MS = 365 * 24 * 3_600_000;

const BAD_BLOCKS: readonly ((block: Block, traitor: Traitor) => Block)[] = [
  (block) => alter(block, { timeMs: 0 }),
  (block) => alter(block, { timeMs: block.header.timeMs + YEAR_MS }),
  (block) => alter(block, { epoch: block.header.epoch + 1 }),
  (block) => alter(block, { height: block.height + 1 }),
  (block) => alter(block, { parent: phantomOf(block.header.parent) }),
  (block) => alter(block, { builder: block.header.builder + 1 }),
  (block) => alter(block, { metadata: Buffer.concat([corrupt(block.header.metadata), Buffer.of(0xc1)]) }),
  (block) =>
    alter(block, {}, Payload.of([...block.payload, ...block.payload, Buffer.of(), Buffer.of(0, 0xff)])),
  (block, { context }) => alter(block, {}, Payload.of([Buffer.alloc(context.maxBlockBytes)])),
];

const MISSHAPEN_STATEMENTS: readonly ((vote: Vote) => Statement)[] = [
  (vote) => ({ ...vote, digest: vote.digest === null ? phantomOf(null) : null }),
  (vote) => ({ ...vote, detail: vote.detail.length > 0 ? [] : [7] }),
  (vote) => ({ ...vote, detail: [2 ** 48, -1, 0, vote.round] }),
  (vote) => ({ ...vote, height: vote.height === 0 ? 1 : 0 }),
  (vote) => ({ ...vote, round: 0, digest: phantomOf(vote.digest) }),
];

const BAD_CERTIFICATES: readonly ((certificate: Certificate, traitor: Traitor) => Certificate)[] = [
  (certificate) => ({ ...certificate, signature: corrupt(certificate.signature) }),
  (certificate) => ({ ...certificate, round: certificate.round + 1 }),
  (certificate) => ({ ...certificate, digest: phantomOf(certificate.digest) }),
  // Too little weight.
  (certificate, traitor) => traitor.epoch.combine([traitor.sign(certificate)]) ?? certificate,
  // One signer, over and over.
  (certificate, traitor) => {
    const { signature } = traitor.sign(certificate);
    const copies = traitor.epoch.scheme.aggregation ? 1 : signersOf(certificate).length;
    return { ...certificate, signature: Buffer.concat(Array.from({ length: copies }, () => signature)) };
  },
];

export function invalid(traitor: Traitor): Tactic {
  const { random } = traitor;
  return {
    onSend(outgoing) {
      const { to, message, vote, proposal } = outgoing;
      if (proposal !== null && random.chance(0.75)) {
        return traitor.lie(to, traitor.repropose(outgoing, random.pick(BAD_BLOCKS)(proposal, traitor)));
      }
      const spoil = random.pick(BAD_CERTIFICATES);
      const spoiled = withCertificates(message, (certificate) => spoil(certificate, traitor));
      if (spoiled !== message) traitor.lie(to, spoiled);
      else if (vote !== null) sendBadVotes(traitor, outgoing, vote);
      // The real one follows at times, which must count as if nothing had come before.
      if (random.chance(0.5)) traitor.send(to, message);
    },
  };
}

function sendBadVotes(traitor: Traitor, { to, message }: Outgoing, vote: Vote): void {
  const { random, plot } = traitor;
  const sendAs = (forged: Vote): void => traitor.lie(to, plot.testing.withVote(message, forged));
  switch (random.below(4)) {
    case 0:
      return sendAs({ ...vote, signature: corrupt(vote.signature) });
    case 1:
      return sendAs({ ...vote, signature: vote.signature.subarray(1) });
    case 2:
      return sendAs(traitor.sign(random.pick(MISSHAPEN_STATEMENTS)(vote)));
    default: {
      // A quorum in others' names, and a stranger's.
      const forged = traitor.sign({ ...vote, digest: vote.digest && phantomOf(vote.digest) });
      for (const signer of [...traitor.others, traitor.epoch.validators.size]) sendAs({ ...forged, signer });
    }
  }
}

/** Replaces every certificate in a message. Returns the very same value if it holds none. */
function withCertificates(value: unknown, replace: (certificate: Certificate) => Certificate): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if ('signers' in value && 'signature' in value && 'detail' in value) return replace(value as Certificate);
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return value;
  const before = Object.entries(value);
  const after = before.map(([key, inner]) => [key, withCertificates(inner, replace)] as const);
  if (after.every(([, inner], place) => inner === before[place]?.[1])) return value;
  return Array.isArray(value) ? after.map(([, inner]) => inner) : Object.fromEntries(after);
}
