/** Schedules that random runs miss. Each is harmless to the real engine, and exposes one seeded fault. */
import { Block, NO_BYTES, Outbox, Payload, statement } from '@consensus-engines/core';
import { parseScenario } from '@consensus-engines/formats';
import { Interaction, simulate } from '@consensus-engines/sim';
import { anchorLink, encodeMetadata } from '../src/metadata.js';

const [Z, A, B, C] = [0, 1, 2, 3];
const Z_TWIN = 4;
const HEAL_MS = 8000;

/** Until the network heals, only engine messages that `passes` lets through arrive. Later views rotate as usual. */
function run(engine, { leaders, passes, ...options }) {
  return simulate(parseScenario({ nodes: 4, network: { delay: '50ms' } }), {
    engines: [engine],
    untilLive: true,
    calmAtMs: HEAL_MS,
    leaders: () => (_, view) => leaders[view - 1] ?? view % 4,
    filter: (from, to, { info }) =>
      from.nowMs >= HEAL_MS ||
      (info !== null && passes({ ...info, from: from.index, to: to.index, atMs: from.nowMs })),
    ...options,
  });
}

/** Z sends two blocks for view 1 to everyone. */
export function twoProposals(engine) {
  return run(engine, { leaders: [Z], twins: [Z], passes: ({ kind }) => kind === 'proposal' });
}

/** B votes for Z's first block and restarts. Then Z sends it a second. */
export function restartBetweenProposals(engine) {
  return run(engine, {
    leaders: [Z],
    twins: [Z],
    passes: ({ kind, from, atMs }) => kind === 'proposal' && (from === Z || atMs >= 400),
    setup({ clock, nodes }) {
      for (const node of [B, Z_TWIN]) clock.at(200, () => nodes[node].crash());
      clock.at(300, () => nodes[B].start());
      clock.at(400, () => nodes[Z_TWIN].start());
    },
  });
}

/** A and B lead in turn, and each QC stays with its leader. So two forks gain certified children, a view apart. */
export function leapfroggingForks(engine) {
  const leaders = [A, B, A, B];
  const script = new Interaction({ engine, nodes: 4, leaders: (_, view) => leaders[view - 1] ?? Z });
  for (const [index, leader] of leaders.entries()) {
    const round = index + 1;
    const others = [Z, A, B, C].filter((node) => node !== leader);
    script.deliver({ kind: 'proposal', round, to: [Z, C] });
    script.deliver({ kind: 'vote', round, to: [leader] });
    script.expire('view', others);
    script.deliver({ kind: 'timeout', round, among: others });
  }
  return script;
}

/** A alone sees the QC that commits its first block, and is cut off. Z then leads a fork from the starting block. */
export function forkBelowTheLock(engine, chainLength) {
  return run(engine, {
    leaders: [...Array(chainLength).fill(A), ...Array(chainLength + 1).fill(Z)],
    passes: ({ kind, round, from, to }) =>
      (from !== A && to !== A) || (round <= chainLength && (kind === 'proposal' || kind === 'vote')),
    hooks: ({ index }) =>
      index === Z
        ? {
            faulty: true,
            wrapEngine: (real) => ({ ...real, create: (context) => forker(context, chainLength) }),
          }
        : undefined,
  });
}

/** Completes a TC for `lastView` with the timeouts of B and C, and then proposes whenever both have voted. */
function forker({ epoch, anchor, sign }, lastView) {
  const out = new Outbox();
  const heard = new Map();

  function propose(view, qc, tc, timeMs) {
    const metadata = encodeMetadata({ view, qc, history: NO_BYTES });
    const fields = {
      epoch: epoch.number,
      height: qc.height + 1,
      parent: qc.digest,
      builder: Z,
      timeMs,
      metadata,
    };
    const block = Block.create({ ...fields, extension: NO_BYTES }, Payload.of([]));
    const signed = sign(statement('proposal', block.height, view, block.digest, [0]));
    out.broadcast({ type: 'proposal', block, signed, tc }, 'attack');
  }

  function onSigned({ type, signed, qc }, timeMs) {
    const key = `${type}/${signed.round}`;
    const votes = heard.get(key) ?? new Map();
    if (votes.size === 2 || heard.set(key, votes.set(signed.signer, signed)).get(key).size < 2) return;
    const { kind, height, round, digest, detail } = signed;
    const certificate = epoch.combine([...votes.values(), sign({ kind, height, round, digest, detail })]);
    if (type === 'vote') propose(round + 1, certificate, null, timeMs);
    else propose(round + 1, anchorLink(anchor).qc, { view: round, reports: [certificate], qc }, timeMs);
  }

  return {
    status: () => ({ height: 1, round: 1, step: 'attack', leader: Z, waitingFor: [], buffered: 0 }),
    step({ message, wallMs }) {
      const round = message?.signed?.round;
      const endsHonestViews = message?.type === 'timeout' && round === lastView;
      const certifiesFork = message?.type === 'vote' && round > lastView && round <= 2 * lastView;
      if (endsHonestViews || certifiesFork) onSigned(message, Math.floor(wallMs));
      return out.drain();
    },
  };
}
