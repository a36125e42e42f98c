// Schedules in which one rule is all that prevents a fork or a stall. mutants.ts breaks each rule in turn.
import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';

const [A, B, C, D] = [0, 1, 2, 3];
const CALM_AT_MS = 12_000;

/** Until the calm, `hears` decides which votes and proposals arrive, and relays and block sync are lost. */
function story({ proposers, hears, faults = [], neverArrives = '' }) {
  const filter = (from, to, { info, kind, traffic }) => {
    if (kind === neverArrives) return false;
    if (from.nowMs >= CALM_AT_MS || traffic === 'gossip') return true;
    const isStep = ['proposal', 'prevote', 'precommit'].includes(kind);
    return isStep && info.height === 1 && hears({ from: from.id, to: to.id, kind, round: info.round });
  };
  const leaders = () => (height, round) =>
    (height === 1 ? proposers[round] : undefined) ?? (height + round) % 4;
  const scenario = parseScenario({ network: { delay: '10ms' }, faults });
  return (engine) =>
    simulate(scenario, {
      engines: [engine],
      leaders,
      filter,
      calmAtMs: CALM_AT_MS,
      untilLive: true,
      blocksAfterFaults: 3,
    });
}

/** A, B and C precommit A's block. Only A sees the commit, and D sees no polka. */
function onlyADecides({ from, to, kind }) {
  return from !== A || (kind !== 'precommit' && to !== D);
}

/** D proposes, A misses the proposal, and only D sees the polka. */
function onlyDLocks({ from, to, kind }) {
  return from !== D || kind === 'precommit' || (kind === 'proposal' && to !== A);
}

/** D offers a fresh block to B and C, who are locked on the one that A decided. */
export const rivalAfterDecision = story({ proposers: [A, D], hears: onlyADecides });

export const rivalAfterRestart = story({
  proposers: [A, D],
  hears: onlyADecides,
  faults: [{ at: '500ms', until: '600ms', crash: [B, C] }],
});

/** D offers its block of round 0 again, after A has decided another in round 1. */
export const stalePolka = story({
  proposers: [D, A, D],
  hears: (message) => (message.round === 0 ? onlyDLocks(message) : onlyADecides(message)),
});

/** D locks in round 0 and A on another block in round 1. Then C crashes, so every quorum needs both. */
export const splitLocks = story({
  proposers: [D, A],
  hears(message) {
    const { from, to, kind, round } = message;
    if (round === 0) return onlyDLocks(message);
    return round === 1 && (from !== A || kind === 'precommit' || (kind === 'proposal' && to !== D));
  },
  faults: [{ at: '10s', crash: [C] }],
});

/**
 * A is left in round 0 and D crashes, so only the votes of B and C can bring A along. Round proofs are lost
 * throughout, as each would hand A a whole quorum of votes.
 */
export const leftBehind = story({
  proposers: [A, A],
  hears: ({ from, to, round }) => from !== A && to !== A && round < 2,
  faults: [{ at: '10s', crash: [D] }],
  neverArrives: 'round-proof',
});
