// Schedules in which one rule is all that prevents a fork. mutants.ts breaks each rule in turn.
import { Block, Payload, statement } from '@consensus-engines/core';
import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';

const [A, B, C, D] = [0, 1, 2, 3];
const CALM_AT_MS = 12_000;

/** A, B and C lead rounds 0, 1 and 2. Until the calm, `hears` decides what arrives, and catching up is lost. */
function story({ hears, nodes = 4, faults = [], hooks = undefined }) {
  const filter = (from, to, { info, kind, traffic }) => {
    if (from.nowMs >= CALM_AT_MS || traffic === 'gossip') return true;
    return (
      info?.height === 1 && kind !== 'decided' && hears({ from: from.id, to: to.id, kind, round: info.round })
    );
  };
  const leaders = () => (height, round) => (height - 1 + round) % nodes;
  const scenario = parseScenario({ nodes, network: { delay: '10ms' }, faults });
  const ending = { calmAtMs: CALM_AT_MS, untilLive: true, blocksAfterFaults: 3 };
  return (engine) => simulate(scenario, { engines: [engine], leaders, filter, hooks, ...ending });
}

const commitsReachOnly = (node) => (message) => message.kind !== 'commit' || message.to === node;
const without = (node, { from, to }) => from !== node && to !== node;

/** All commit A's block, but only A sees the Commits, and is then cut off. */
const onlyADecides = (message) => (message.round === 0 ? commitsReachOnly(A)(message) : without(A, message));

/** Round 1 runs without A, and only B sees its Commits. B is then cut off. */
function onlyBDecides(message) {
  return message.round === 1 ? without(A, message) && commitsReachOnly(B)(message) : without(B, message);
}

export const twoApart = story({ nodes: 2, hears: () => false });

export const roundChangeAfterDecision = story({ hears: onlyADecides });

/** B leads round 1, and proposes, prepares and commits a block of its own whatever the RoundChanges claim. */
export const leaderOverrulesClaims = story({
  hears: onlyADecides,
  hooks: (node) =>
    node.id === B ? { faulty: true, wrapEngine: (definition) => overruling(definition, node) } : undefined,
});

/** Only A prepares in round 0, so round 2 must choose between its block and the one that B decided. */
export const twoPreparedBlocks = story({
  hears(message) {
    if (message.round === 0) return message.kind !== 'prepare' || message.to === A;
    return onlyBDecides(message);
  },
});

/** Round 0's Prepares reach C and D only after they have committed another block in round 1. */
export const latePrepares = story({
  hears: (message) =>
    message.round === 0 ? message.kind !== 'prepare' || message.to !== B : onlyBDecides(message),
  faults: [{ at: '0s', until: '500ms', slow: { to: [C, D], kind: 'prepare', by: '2s' } }],
});

function overruling(definition, node) {
  const create = (context, options) => {
    const engine = definition.create(context, options);
    const rewrite = (effect) => {
      const { vote, block, justification } = effect.message ?? {};
      if (vote?.height !== 1 || vote.round !== 1 || vote.kind === 'round-change') return [effect];
      if (vote.kind !== 'proposal') return [];
      const rival = Block.create({ ...block.header, builder: B }, Payload.of([]));
      const sign = (kind) => context.epoch.signUnguarded(statement(kind, 1, 1, rival.digest), B, node.key);
      return [
        {
          type: 'proposal',
          vote: sign('proposal'),
          block: rival,
          justification: { ...justification, certificate: null },
        },
        { type: 'vote', vote: sign('prepare') },
        { type: 'vote', vote: sign('commit') },
      ].map((message) => ({ ...effect, message }));
    };
    return { step: (event) => engine.step(event).flatMap(rewrite), status: () => engine.status() };
  };
  return { ...definition, create };
}
